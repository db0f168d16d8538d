package boundary

import (
	"math/rand/v2"
	"testing"

	"tachostream/aggregate"
	"tachostream/internal/shareddata"
)

func openReal(tb testing.TB, name string, options Options) *aggregate.Zones {
	tb.Helper()
	zones, _, err := Open(shareddata.Path(tb, "boundaries/"+name), options)
	if err != nil {
		tb.Fatal(err)
	}
	return zones
}

func TestRealFiles(t *testing.T) {
	seoul, _ := ParseFilter("code=11*")
	for _, c := range []struct {
		file         string
		options      Options
		zones, pairs int
		id, name     string // of the zone that holds Cheonho station's east side
	}{
		{"seoul-districts.geojson", Options{}, 25, 54, "11740", "강동구"},
		{"seoul-districts.geojson", Options{Name: "sig_eng_nm"}, 25, 54, "11740", "Gangdong-gu"},
		{"seoul-districts-5179.shp", Options{}, 25, 53, "11740", "강동구"}, // another survey, in which a corner just misses
		{"seoul-neighbourhoods.geojson", Options{}, 467, 0, "11740109", "천호동"},
		{"korea-districts.geojson", Options{}, 251, 0, "11250", "강동구"},
		{"korea-districts.geojson", Options{Filters: []Filter{seoul}}, 25, 0, "11250", "강동구"},
		{"korea-districts.topojson", Options{}, 250, 0, "11250", "강동구"},
	} {
		zones := openReal(t, c.file, c.options)
		key := zones.Locate(127.13, 37.543)
		if len(zones.Keys()) != c.zones || zones.ID(key) != c.id || zones.Name(key) != c.name {
			t.Errorf("%s: %d zones, found %s %s", c.file, len(zones.Keys()), zones.ID(key), zones.Name(key))
		}
		links := 0
		for _, neighbours := range zones.Adjacency(zones.Keys()) {
			links += len(neighbours)
		}
		if c.pairs > 0 && links != 2*c.pairs {
			t.Errorf("%s: %d pairs touch, want %d", c.file, links/2, c.pairs)
		}
	}
}

func BenchmarkLocate(b *testing.B) {
	for _, file := range []string{"seoul-districts.geojson", "seoul-neighbourhoods.geojson"} {
		b.Run(file, func(b *testing.B) {
			zones, random := openReal(b, file, Options{}), rand.New(rand.NewPCG(1, 1))
			var points [1 << 14][2]float64
			for i := range points {
				points[i] = [2]float64{126.85 + 0.25*random.Float64(), 37.47 + 0.15*random.Float64()}
			}
			for i := 0; b.Loop(); i++ {
				zones.Locate(points[i%len(points)][0], points[i%len(points)][1])
			}
		})
	}
}
