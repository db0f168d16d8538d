package predict

import (
	"fmt"
	"time"

	"tachostream/predict/internal/safetensors"
	"tachostream/predict/internal/stored"
)

var datasetFormat = stored.Format{Kind: "dataset", Version: 1, Maker: "'tacho dataset build' or 'tacho dataset import'"}

// datasetHeader is the JSON part of a dataset file. Risk, accidents and each
// series are tensors of [hours, zones] or [hours, 1].
type datasetHeader struct {
	Zones          []Zone          `json:"zones"`
	ZoneSource     string          `json:"zone_source,omitempty"`
	Grid           Grid            `json:"grid,omitzero"`
	TimeZone       string          `json:"time_zone"`
	Start          time.Time       `json:"start"`
	Hours          int             `json:"hours"`
	Holidays       []string        `json:"holidays,omitempty"`
	Static         []StaticFeature `json:"static,omitempty"`
	Simulated      bool            `json:"simulated,omitempty"`
	RiskDefinition string          `json:"risk_definition"`
	Settled        time.Time       `json:"settled,omitzero"`
}

// MarshalBinary returns the content of a dataset file.
func (d *Dataset) MarshalBinary() ([]byte, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	if _, err := stored.Location(d.Location.String()); err != nil {
		return nil, err
	}
	tensors := map[string]safetensors.Tensor{}
	add := func(name string, s *Series) {
		if s != nil {
			tensors[name] = safetensors.Tensor{Shape: []int{d.hours, s.width}, Values: s.values}
		}
	}
	add("risk", d.Risk)
	add("accidents", d.Accidents)
	for name, series := range d.series {
		add(name, series)
	}
	data, _, err := datasetFormat.Encode(datasetHeader{
		Zones: d.Zones, ZoneSource: d.ZoneSource, Grid: d.Grid, TimeZone: d.Location.String(),
		Start: d.Start.UTC(), Hours: d.hours, Holidays: d.Holidays, Static: d.Static,
		Simulated: d.Simulated, RiskDefinition: d.RiskDefinition, Settled: d.Settled.UTC(),
	}, tensors)
	return data, err
}

// UnmarshalBinary reads the content of a dataset file. It refuses one that is
// damaged or of a newer format version.
func (d *Dataset) UnmarshalBinary(data []byte) error {
	var h datasetHeader
	tensors, _, err := datasetFormat.Decode(data, &h)
	if err != nil {
		return err
	}
	location, err := stored.Location(h.TimeZone)
	if err != nil {
		return err
	}
	read := Dataset{
		Zones: h.Zones, ZoneSource: h.ZoneSource, Grid: h.Grid, Location: location,
		Start: h.Start.In(location), Holidays: h.Holidays, Static: h.Static, Simulated: h.Simulated,
		RiskDefinition: h.RiskDefinition, Settled: h.Settled, hours: h.Hours, series: map[string]*Series{},
	}
	for name, tensor := range tensors {
		if len(tensor.Shape) != 2 {
			return datasetFormat.Damaged(fmt.Errorf("series %q has shape %v", name, tensor.Shape))
		}
		series := &Series{tensor.Shape[1], tensor.Values}
		switch name {
		case "risk":
			read.Risk = series
		case "accidents":
			read.Accidents = series
		default:
			read.series[name] = series
		}
	}
	if err := read.check(); err != nil {
		return datasetFormat.Damaged(err)
	}
	*d = read
	return nil
}

// Save writes the dataset as one file, which it replaces in one step. If the
// path is a folder, the file is dataset.safetensors within it.
func (d *Dataset) Save(path string) error {
	data, err := d.MarshalBinary()
	if err != nil {
		return err
	}
	return datasetFormat.Write(path, data)
}

// LoadDataset reads what [Dataset.Save] wrote.
func LoadDataset(path string) (*Dataset, error) {
	return stored.Load(datasetFormat, path, func(data []byte) (*Dataset, error) {
		d := new(Dataset)
		return d, d.UnmarshalBinary(data)
	})
}
