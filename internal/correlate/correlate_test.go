package correlate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"tachostream/predict"
)

// Anscombe's first set (The American Statistician, 1973) has r = 0.81642 and p = 0.00217.
func TestPearsonOnAnscombesData(t *testing.T) {
	got := pearson(
		[]float64{10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5},
		[]float64{8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68})
	if math.Abs(*got.R-0.81642) > 1e-5 || math.Abs(*got.P-0.00217) > 1e-5 {
		t.Errorf("r = %v, p = %v", *got.R, *got.P)
	}
	if got := pearson([]float64{1, 1, 1}, []float64{1, 2, 3}); got.R != nil {
		t.Errorf("a constant has r = %v", *got.R)
	}
}

func TestEachQuestionFindsItsOwnLink(t *testing.T) {
	zones := []predict.Zone{{ID: "a"}, {ID: "b"}, {ID: "c"}, {ID: "d"}}
	d, err := predict.NewDataset(zones, time.Unix(0, 0), 24*30, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Offences(d); err == nil {
		t.Error("a dataset with no offences was accepted")
	}
	random := rand.New(rand.NewPCG(1, 1))
	for hour := range d.Hours() - 1 {
		for zone := range zones {
			warning := random.Float64()
			d.ZoneSeries("offences.place").Set(hour, zone, float64(zone))
			d.ZoneSeries("offences.time").Set(hour, zone, float64(hour%24))
			d.ZoneSeries("offences.warning").Set(hour, zone, warning)
			d.Risk.Set(hour+1, zone, float64(zone+(hour+1)%24)+warning)
		}
	}
	d.Risk.Set(0, 0, math.NaN())
	d.Risk.Set(d.Hours()-2, 0, 1e6)
	d.Settled = d.Time(d.Hours() - 2)
	result, err := Offences(d)
	if err != nil {
		t.Fatal(err)
	}
	place, clock, warning := result.Offences[0], result.Offences[1], result.Offences[2]
	for name, c := range map[string]Pearson{"by zone": place.ByZone, "by hour": clock.ByHour, "next hour": warning.NextHour} {
		if c.R == nil || *c.R < 0.95 {
			t.Errorf("%s missed its link: %+v", name, c)
		}
	}
	if place.NextHour.R != nil || clock.NextHour.R != nil {
		t.Error("offences that are always as usual were found to announce accidents")
	}
}
