package sim

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/boundary"
	"tachostream/predict"
)

func cityZones(t *testing.T) *aggregate.Zones {
	path := filepath.Join(t.TempDir(), "city.geojson")
	if err := os.WriteFile(path, CityGeoJSON(), 0o600); err != nil {
		t.Fatal(err)
	}
	zones, _, err := boundary.Open(path, boundary.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return zones
}

func TestCityReadsAsABoundaryFile(t *testing.T) {
	zones := cityZones(t)
	keys := zones.Keys()
	touching := zones.Adjacency(keys)
	if len(keys) != districts {
		t.Fatalf("%d zones", len(keys))
	}
	for i, key := range keys {
		if zones.ID(key) != districtID(i) || zones.Name(key) != districtNames[i] {
			t.Errorf("zone %d is %s %s", i, zones.ID(key), zones.Name(key))
		}
		if i%side > 0 && !slices.Contains(touching[i], i-1) || i >= side && !slices.Contains(touching[i], i-side) {
			t.Errorf("%s touches only %v", zones.ID(key), touching[i])
		}
	}
	for hour := range 100 {
		for _, a := range AccidentsAt(1, monday.Add(time.Duration(hour)*time.Hour)) {
			if key := zones.Locate(a.Lon, a.Lat); zones.ID(key) != a.Zone {
				t.Errorf("%+v lies in %s", a, zones.ID(key))
			}
		}
	}
}

func TestVehiclesAndAccidentsAreOnTheStreets(t *testing.T) {
	streets, err := Streets()
	if err != nil {
		t.Fatal(err)
	}
	var samples, onRoad, accidents, onAvenue float64
	judge(t, Config{Vehicles: 20, Seed: 1}, 600, &findings{sample: func(s *detect.Sample) {
		samples++
		if road, _ := streets.Nearest(s.Position.Lon, s.Position.Lat); road >= 0 {
			onRoad++
		}
	}})
	for hour := range 100 {
		for _, a := range AccidentsAt(1, monday.Add(time.Duration(hour)*time.Hour)) {
			road, _ := streets.Nearest(a.Lon, a.Lat)
			if road < 0 {
				t.Fatalf("%+v is on no road", a)
			}
			if accidents++; streets.Roads[road].Limit == avenueLimit {
				onAvenue++
			}
		}
	}
	// A quarter of the streets are avenues.
	if !(onRoad/samples > 0.99 && onAvenue/accidents > 0.4) {
		t.Errorf("%v of %v samples are on a road, and %v of %v accidents on an avenue", onRoad, samples, onAvenue, accidents)
	}
}

// The model that the demo trains on history must meet the same scale live.
func TestHistoryMatchesTheStreamedFleet(t *testing.T) {
	const vehicles, settle, hours = 100, 1, 2
	zones := cityZones(t)
	from := monday.Add(settle * time.Hour)
	var records, km, hits [districts]float64
	visits := map[[3]any]bool{}
	locate := func(p detect.Position) int {
		key := zones.Locate(p.Lon, p.Lat)
		if key == 0 {
			t.Fatalf("%v is outside the city", p)
		}
		return slices.Index(zones.Keys(), key)
	}
	judge(t, Config{Vehicles: vehicles, Seed: 3}, (settle+hours)*3600, &findings{
		sample: func(s *detect.Sample) {
			// Every tenth second is enough, and quicker.
			if !s.Idle && s.Time >= from.UnixMilli() && s.Time%10_000 == 0 {
				zone := locate(s.Position)
				records[zone] += 10
				km[zone] += 10 * float64(s.Millimetres) / 1e6
				visits[[3]any{s.Vehicle.ID(), zone, s.Time / 3_600_000}] = true
			}
		},
		offence: func(o *detect.Offence) {
			if o.Start >= from.UnixMilli() && o.Kind != detect.OS && o.Kind != detect.LOS {
				hits[locate(o.Position)] += float64(o.Hits)
			}
		},
	})
	if least := slices.Min(km[:]); least < 5 {
		t.Errorf("a district had only %.1f km of traffic", least)
	}
	var visitors [districts]float64
	for visit := range visits {
		visitors[visit[1].(int)]++
	}

	const weeks = 3
	past, err := NewPast(Config{Vehicles: vehicles, Seed: 3, Start: from.Add(hours * time.Hour)}, weeks*168)
	if err != nil {
		t.Fatal(err)
	}
	d, err := past.Dataset()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := d.MarshalBinary(); err != nil || !d.Simulated {
		t.Fatalf("not a valid simulated dataset: %v", err)
	}
	var steadyKinds []string // a few long sprees make the hits of overspeed too noisy to compare
	for kind := detect.RA; kind < detect.NumKinds; kind++ {
		steadyKinds = append(steadyKinds, predict.OffencePrefix+kind.String())
	}
	for _, c := range []struct {
		streamed [districts]float64
		series   []string
	}{
		{records, []string{predict.SeriesRecords}},
		{km, []string{predict.SeriesKm}},
		{visitors, []string{"vehicles.taxi", "vehicles.bus", "vehicles.truck"}},
		{hits, steadyKinds},
	} {
		var drawn [districts]float64
		for zone := range drawn {
			for hour := d.Hours() - hours; hour < d.Hours(); hour++ {
				drawn[zone] += total(d, c.series, hour, zone)
			}
		}
		ratio, likeness := stat.Mean(drawn[:], nil)/stat.Mean(c.streamed[:], nil), stat.Correlation(drawn[:], c.streamed[:], nil)
		t.Logf("%s: history is %.2f times the stream, correlation over zones %.2f", c.series[0], ratio, likeness)
		if !(math.Abs(ratio-1) < 0.2 && likeness > 0.85) {
			t.Errorf("%s differs between history and stream", c.series[0])
		}
	}

	// The planted link: accidents follow offences per kilometre.
	var accidents, cells [2]float64
	for hour := range d.Hours() - 2 {
		for zone := range districts {
			if km := d.Series(predict.SeriesKm).At(hour, zone); km > 0 {
				wild := min(int(total(d, steadyKinds, hour, zone)/km/0.5), 1)
				accidents[wild] += d.Accidents.At(hour+2, zone)
				cells[wild]++
			}
		}
	}
	calm, wild := accidents[0]/cells[0], accidents[1]/cells[1]
	t.Logf("accidents in a district-hour: %.2f after calm driving, %.2f after wild", calm, wild)
	if !(wild > 1.8*calm) {
		t.Error("accidents do not follow offences")
	}
}

func total(d *predict.Dataset, series []string, hour, zone int) (sum float64) {
	for _, name := range series {
		sum += d.Series(name).At(hour, zone)
	}
	return sum
}

func BenchmarkNewPast(b *testing.B) {
	for b.Loop() {
		if _, err := NewPast(Config{Vehicles: 1000, Start: monday}, 8*168); err != nil {
			b.Fatal(err)
		}
	}
}
