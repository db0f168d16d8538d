package predict_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"tachostream/predict"
)

// BenchmarkWholeForecast times Model.Forecast of the default model: the base
// rate, the inputs and their graph, the network, the drivers and the messages.
func BenchmarkWholeForecast(b *testing.B) {
	for _, zones := range []int{25, 467, 5000} {
		b.Run(fmt.Sprint("zones=", zones), func(b *testing.B) {
			d, edges := honeycomb(b, zones)
			m, err := predict.Train(b.Context(), d, brief(predict.DefaultModel, nil))
			if err != nil {
				b.Fatal(err)
			}
			recent := d.Slice(d.Hours()-m.Lookback(), d.Hours())
			for b.Loop() {
				if _, err := m.Forecast(recent); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(edges), "edges")
		})
	}
}

// honeycomb returns three days of 20 random series, in zones with up to six neighbours.
func honeycomb(b *testing.B, count int) (d *predict.Dataset, edges int) {
	side := int(math.Ceil(math.Sqrt(float64(count))))
	zones := make([]predict.Zone, count)
	for i := range zones {
		zones[i].ID = fmt.Sprint(i)
		for _, step := range [][2]int{{0, 1}, {1, 0}, {1, 1}} {
			if row, col := i/side-step[0], i%side-step[1]; row >= 0 && col >= 0 {
				zones[i].Neighbours, edges = append(zones[i].Neighbours, row*side+col), edges+1
			}
		}
	}
	d, err := predict.NewDataset(zones, time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC), 72, time.UTC)
	if err != nil {
		b.Fatal(err)
	}
	series := []*predict.Series{d.ZoneSeries(predict.SeriesKm), d.ZoneSeries(predict.SeriesRecords), d.ZoneSeries(predict.SeriesSpeed)}
	for prefix, members := range map[string]int{predict.OffencePrefix: 9, predict.VehiclePrefix: 4, predict.WeatherPrefix: 4} {
		for i := range members {
			series = append(series, d.ZoneSeries(fmt.Sprint(prefix, i)))
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for hour := range d.Hours() {
		for zone := range zones {
			d.Risk.Set(hour, zone, float64(random.IntN(6)/5))
			for _, s := range series {
				s.Set(hour, zone, float64(1+random.IntN(50)))
			}
		}
	}
	return d, edges
}
