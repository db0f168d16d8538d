package forecaster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/internal/history"
	"tachostream/predict"
)

// gridTown simulates 2 × 2 cells. After an hour of heavy traffic and many offences, a cell has accidents.
func gridTown(t *testing.T, hours int) (*aggregate.Zones, *predict.Dataset) {
	var cells []aggregate.Zone
	for i := range 4 {
		x, y := 127+float64(i%2)/10, 37+float64(i/2)/10
		cells = append(cells, aggregate.Zone{ID: fmt.Sprint("cell", i), Shape: orb.MultiPolygon{{{{x, y}, {x + 0.1, y}, {x + 0.1, y + 0.1}, {x, y + 0.1}, {x, y}}}}})
	}
	zones, err := aggregate.NewZones(cells)
	check(t, err)
	d, _, err := (&history.Sources{Zones: zones, Location: time.UTC}).Build(time.Date(2025, time.March, 3, 0, 0, 0, 0, time.UTC), hours)
	check(t, err)
	d.Settled, d.Simulated = d.End(), true
	random, busy := rand.New(rand.NewPCG(1, 2)), 0
	for hour := range hours {
		before := busy
		busy = (busy + 1 + random.IntN(8)/7) % len(cells)
		for zone := range cells {
			count, risk := float64(1+random.IntN(10)), 0.0
			if zone == busy {
				count += 40
			}
			if zone == before {
				risk = 2
			}
			d.ZoneSeries(predict.SeriesRecords).Set(hour, zone, 10*count)
			d.ZoneSeries(predict.OffencePrefix+"RA").Set(hour, zone, count)
			d.Risk.Set(hour, zone, risk)
		}
	}
	return zones, d
}

// The last hours lie over four weeks in, so c-vit reads all its weekly maps.
func TestPublishedModelsForecastLiveAsTheyDoOffline(t *testing.T) {
	const trained = 600
	closing := []int{2, 690, 691}
	for _, name := range []string{"mg-tar", "df-tar", "ta-stan", "c-vit"} {
		t.Run(name, func(t *testing.T) {
			config := newConfig(t, time.UTC)
			var past *predict.Dataset
			config.Zones, past = gridTown(t, 700)
			settings := map[string]string{"epochs": "3", "batch": "16", "epoch-samples": "240", "validation-samples": "32", "learning-rate": "0.01", "dropout": "0"}
			var err error
			config.Model, err = predict.Train(t.Context(), past.Slice(0, trained), predict.TrainOptions{Model: name, Settings: settings})
			check(t, err)
			replayMonth(t, config, past, closing)
			var offline []predict.Forecast
			for _, hour := range closing {
				forecasts, err := config.Model.Forecast(past.Slice(0, hour+1))
				check(t, err)
				offline = append(offline, forecasts...)
			}
			sameNextHour := func(a, b predict.Forecast) bool { return *a.Steps[0].Risk == *b.Steps[0].Risk }
			if n := len(past.Zones); slices.EqualFunc(offline[n:2*n], offline[2*n:], sameNextHour) {
				t.Fatal("the model ignores its inputs, so their path would go untested")
			}
			live := forecastsThrough(t, config, past.Time(closing[len(closing)-1]))
			byID := func(forecasts []predict.Forecast) map[string]predict.Forecast {
				found := map[string]predict.Forecast{}
				for _, forecast := range forecasts {
					found[forecast.ID] = forecast
				}
				return found
			}
			if diff := cmp.Diff(byID(offline), byID(live)); diff != "" {
				t.Errorf("offline against live:\n%s", diff)
			}
		})
	}
}
