package roadrisk

import (
	"strings"

	"tachostream/predict/internal/safetensors"
	"tachostream/predict/internal/stored"
)

var datasetFormat = stored.Format{Kind: "road-dataset", Version: 1, Maker: "'tacho dataset build --roads FILE', without --zones"}

// datasetHeader is the JSON part of a file. Each weather measure is a tensor of
// [hours], and the speeds are one of [n, 3]: steps from the start, road and km/h.
type datasetHeader struct {
	*Dataset
	TimeZone string `json:"time_zone"`
}

const speedsTensor, weatherPrefix = "speeds", "weather."

// Save writes the dataset as one file, which it replaces in one step.
func (d *Dataset) Save(path string) error {
	if err := d.check(); err != nil {
		return err
	}
	tensors := map[string]safetensors.Tensor{}
	for measure, values := range d.Weather {
		tensors[weatherPrefix+measure] = safetensors.Tensor{Shape: []int{len(values)}, Values: values}
	}
	if len(d.Speeds) > 0 {
		rows := make([]float32, 0, 3*len(d.Speeds))
		for _, s := range d.Speeds {
			rows = append(rows, float32(stepOf(s.Time)-stepOf(d.Start)), float32(s.Road), s.Kmh)
		}
		tensors[speedsTensor] = safetensors.Tensor{Shape: []int{len(d.Speeds), 3}, Values: rows}
	}
	data, _, err := datasetFormat.Encode(datasetHeader{d, d.Location.String()}, tensors)
	if err != nil {
		return err
	}
	return datasetFormat.Write(path, data)
}

// IsDataset reports whether a path names a road dataset.
func IsDataset(path string) bool { return datasetFormat.Holds(path) }

// LoadDataset reads what [Dataset.Save] wrote.
func LoadDataset(path string) (*Dataset, error) {
	return stored.Load(datasetFormat, path, parseDataset)
}

func parseDataset(data []byte) (*Dataset, error) {
	d := &Dataset{Weather: map[string][]float32{}}
	header := datasetHeader{Dataset: d}
	tensors, _, err := datasetFormat.Decode(data, &header)
	if err != nil {
		return nil, err
	}
	if d.Location, err = stored.Location(header.TimeZone); err != nil {
		return nil, err
	}
	for rows := tensors[speedsTensor].Values; len(rows) >= 3; rows = rows[3:] {
		d.Speeds = append(d.Speeds, Speed{timeOf(stepOf(d.Start) + int64(rows[0])), int32(rows[1]), rows[2]})
	}
	for name := range tensors {
		if measure, ok := strings.CutPrefix(name, weatherPrefix); ok {
			d.Weather[measure] = tensors[name].Values
		}
	}
	if err := d.check(); err != nil {
		return nil, datasetFormat.Damaged(err)
	}
	return d, nil
}
