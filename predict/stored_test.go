package predict_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"tachostream/predict"
)

func TestSavedFilesGiveTheSameForecast(t *testing.T) {
	d, m := linked()
	dir := t.TempDir()
	if err := errors.Join(d.Save(dir), m.Save(dir)); err != nil {
		t.Fatal(err)
	}
	got := must(must(predict.LoadModel(dir)).Forecast(must(predict.LoadDataset(dir))))
	if diff := cmp.Diff(must(m.Forecast(d)), got); diff != "" {
		t.Error(diff)
	}
}

// The fixtures are a simulated city of two zones, and a gcn-gru trained on it.
// They are never written again: they stand for the files that users have.
func TestVersion1FilesKeepTheirMeaning(t *testing.T) {
	d, m := must(predict.LoadDataset("testdata/v1.dataset")), must(predict.LoadModel("testdata/v1.model"))
	var want []predict.Forecast
	if err := json.Unmarshal(must(os.ReadFile("testdata/v1.forecast.json")), &want); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, must(m.Forecast(d)), cmpopts.EquateApprox(1e-3, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	dataset, model := must(os.ReadFile("testdata/v1.dataset")), must(os.ReadFile("testdata/v1.model"))
	for kind, c := range map[string]struct {
		good, other []byte
		read        func([]byte) error
	}{
		"dataset": {dataset, model, new(predict.Dataset).UnmarshalBinary},
		"model":   {model, dataset, func(data []byte) error { _, err := predict.ParseModel(data); return err }},
	} {
		flipped := bytes.Clone(c.good)
		flipped[len(flipped)-2] ^= 1
		wantError(t, c.read(bytes.Replace(c.good, []byte(`"version":"1"`), []byte(`"version":"2"`), 1)), "format version 2, newer than")
		wantError(t, c.read(flipped), "checksum")
		wantError(t, c.read(c.other), "not a "+kind)
		wantError(t, c.read([]byte("zone,hour,risk\n1,2,3\n")), "not a Tachostream "+kind)
		wantError(t, c.read(nil), "not a Tachostream "+kind)
		for length := 9; length < len(c.good); length += 997 {
			wantError(t, c.read(c.good[:length]), "cut short")
		}
	}
}

func TestFaultyDatasetsAreRefused(t *testing.T) {
	for text, spoil := range map[string]func(*predict.Dataset){
		`risk is -1 in zone "z1" at 2025-03-03T02:00:00Z`: func(d *predict.Dataset) { d.Risk.Set(2, 1, -1) },
		"weather.temperature is +Inf":                     func(d *predict.Dataset) { d.Series("weather.temperature").Set(0, 0, math.Inf(1)) },
		`series "speed" is in no group`:                   func(d *predict.Dataset) { d.ZoneSeries("speed") },
		`"z0" is empty or repeated`:                       func(d *predict.Dataset) { d.Zones[1].ID = "z0" },
		"has neighbour 2":                                 func(d *predict.Dataset) { d.Zones[1].Neighbours = []int{2} },
		"outside the grid":                                func(d *predict.Dataset) { d.Zones[1].Cell = &predict.Cell{} },
		`holiday "24/09"`:                                 func(d *predict.Dataset) { d.Holidays = []string{"24/09"} },
		"does not match its zones":                        func(d *predict.Dataset) { d.Zones = d.Zones[:1] },
		`time zone "+9" is unknown`:                       func(d *predict.Dataset) { d.Location = time.FixedZone("+9", 9*3600) },
		"has 1 values for 2 zones": func(d *predict.Dataset) {
			d.Static = []predict.StaticFeature{{Group: "poi", Values: []float64{1}}}
		},
	} {
		d := city(2, 3, 0)
		spoil(d)
		_, err := d.MarshalBinary()
		wantError(t, err, text)
	}
	_, err := predict.NewDataset(city(2, 1, 0).Zones, time.Now(), 50_000_001, time.UTC)
	wantError(t, err, "over the limit")
}

func FuzzStoredFiles(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/v1.dataset")))
	f.Add([]byte("\x46\x00\x00\x00\x00\x00\x00\x00" + `{"a":{"dtype":"F32","shape":[4294967296,4294967296],"data_offsets":[0,0]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var d predict.Dataset
		if d.UnmarshalBinary(data) == nil {
			if _, err := d.MarshalBinary(); err != nil {
				t.Errorf("what was read cannot be written: %v", err)
			}
		}
	})
}
