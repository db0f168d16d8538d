package aggregate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/paulmach/orb"
)

func box(west, south, east, north float64) orb.Ring {
	return orb.Ring{{west, south}, {east, south}, {east, north}, {west, north}}
}

func mustZones(tb testing.TB, districts ...Zone) *Zones {
	tb.Helper()
	zones, err := NewZones(districts)
	if err != nil {
		tb.Fatal(err)
	}
	return zones
}

func TestLocateAndAdjacency(t *testing.T) {
	zones := mustZones(t,
		Zone{ID: "ring", Shape: orb.MultiPolygon{{box(0, 0, 4, 4), box(1, 1, 2, 2)}, {box(10, 0, 11, 1)}}},
		Zone{ID: "east", Shape: orb.MultiPolygon{{box(4, 1, 6, 3)}}},
		Zone{ID: "uncut enclave", Shape: orb.MultiPolygon{{box(3, 3, 3.5, 3.5)}}},
		Zone{ID: "bow tie", Shape: orb.MultiPolygon{{{{7, 0}, {9, 2}, {9, 0}, {7, 2}}}}},
		Zone{ID: "corner", Shape: orb.MultiPolygon{{box(11, 1, 12, 2)}}},
		Zone{ID: "no shape"},
	)
	for point, want := range map[orb.Point]string{
		{0.5, 0.5}: "ring", {1.5, 1.5}: NoZone, {10.5, 0.5}: "ring", {4, 2}: "east", {6, 3}: "east", {2, 4}: "ring",
		{3.2, 3.2}: "uncut enclave", {7.2, 1}: "bow tie", {8, 0.2}: NoZone, {-1, 2}: NoZone,
		{math.NaN(), 1}: NoZone, {1, math.Inf(1)}: NoZone,
	} {
		if got := zones.ID(zones.Locate(point[0], point[1])); got != want {
			t.Errorf("%v is in %q, want %q", point, got, want)
		}
	}
	want := [][]int{{1, 2, 4}, {0}, {0}, nil, {0}, nil}
	if got := zones.Adjacency(zones.Keys()); !reflect.DeepEqual(got, want) {
		t.Errorf("adjacency %v, want %v", got, want)
	}
	if got := zones.Adjacency([]ZoneKey{5, 4, 1}); !reflect.DeepEqual(got, [][]int{{2}, nil, {0}}) {
		t.Errorf("adjacency among three zones: %v", got)
	}
	if ring := zones.Outline(2)[0][0]; len(ring) != 5 || !ring.Closed() {
		t.Errorf("outline %v is not closed", ring)
	}
}

// castRay is the plain method that the grid must agree with.
func castRay(polygon orb.Polygon, p orb.Point) (inside bool) {
	for _, ring := range polygon {
		for i, a := range ring {
			b := ring[(i+1)%len(ring)]
			if (a[1] > p[1]) != (b[1] > p[1]) && p[0] < a[0]+(p[1]-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
				inside = !inside
			}
		}
	}
	return inside
}

func TestGridAgreesWithPlainRayCast(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		// Vertices on a lattice give level edges, repeats and crossings.
		polygon := make(orb.Polygon, 1+random.IntN(3))
		for i := range polygon {
			for range 3 + random.IntN(20) {
				polygon[i] = append(polygon[i], orb.Point{127 + float64(random.IntN(12))/100, 37 + float64(random.IntN(12))/100})
			}
		}
		zones := mustZones(t, Zone{ID: "a", Shape: orb.MultiPolygon{polygon}})
		for range 3000 {
			p := orb.Point{126.99 + 0.13*random.Float64(), 36.99 + 0.13*random.Float64()}
			if got, want := zones.Locate(p[0], p[1]) == 1, castRay(polygon, p); got != want {
				t.Fatalf("%v inside %v: %v, want %v", p, polygon, got, want)
			}
		}
	}
}

func TestSharedBorderHasNoCrack(t *testing.T) {
	a, b := orb.Point{127.01, 37.03}, orb.Point{127.17, 37.31}
	zones := mustZones(t,
		Zone{ID: "west", Shape: orb.MultiPolygon{{{a, b, {126.9, 37.3}}}}},
		Zone{ID: "east", Shape: orb.MultiPolygon{{{b, a, {127.3, 37}}}}})
	for step := range 1001 {
		share := float64(step) / 1000
		if zones.Locate(a[0]+share*(b[0]-a[0]), a[1]+share*(b[1]-a[1])) == 0 {
			t.Fatalf("step %d along the border has no owner", step)
		}
	}
}

func TestHintNeverChangesTheAnswer(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var hint Hint // shared between resolutions on purpose
	for trial := range 1600 {
		zones, _ := NewH3Zones(trial % 16)
		lon, lat := 360*random.Float64()-180, 180*random.Float64()-90
		if trial%7 == 0 {
			lon = 179.9999
		}
		ring := cellRing(zones.Locate(lon, lat))
		for range 20 {
			// Aim just inside and outside a side, where a wrong hexagon would show.
			zones.LocateFrom(&hint, lon, lat)
			i, along, out := random.IntN(len(ring)), random.Float64(), 1-math.Pow(10, -6*random.Float64())
			from, to := ring[i], ring[(i+1)%len(ring)]
			x, y := lon+(from[0]+along*(to[0]-from[0])-lon)*out, lat+(from[1]+along*(to[1]-from[1])-lat)*out
			if got, want := zones.LocateFrom(&hint, x, y), zones.Locate(x, y); got != want {
				t.Fatalf("resolution %d at %v, %v: %x, want %x", trial%16, x, y, got, want)
			}
		}
	}
}

func TestH3Zones(t *testing.T) {
	zones, _ := NewH3Zones(9)
	// The cell that H3's own documentation gives for this point.
	const id = "8928308280fffff"
	key := zones.Locate(-122.418307270836, 37.7752702151959)
	if back, found := zones.Key(id); zones.ID(key) != id || back != key || !found || H3Cell(-122.418307270836, 37.7752702151959) != id {
		t.Errorf("key %x, id %s", key, zones.ID(key))
	}
	if _, found := zones.Key("85283473fffffff"); found {
		t.Error("a cell of another resolution was accepted")
	}
	if zones.Locate(10, 200) != 0 || H3Cell(math.NaN(), 0) != "" {
		t.Error("a point off the Earth has a cell")
	}
	next, _ := zones.Key("8928308280bffff")
	if got := zones.Adjacency([]ZoneKey{key, zones.Locate(0, 0), next}); !reflect.DeepEqual(got, [][]int{{2}, nil, {0}}) {
		t.Errorf("adjacency %v", got)
	}
}

func TestZonesRefused(t *testing.T) {
	for want, districts := range map[string][]Zone{
		"no zones": nil,
		"reserved": {{ID: NoZone}},
		"same id":  {{ID: "a"}, {ID: "a"}},
		"no id":    {{}},
		"degrees":  {{ID: "a", Shape: orb.MultiPolygon{{box(0, 0, 950000, 1950000)}}}},
	} {
		if _, err := NewZones(districts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFingerprintFollowsIdsAndShapesOnly(t *testing.T) {
	of := func(id, name string, east float64) string {
		return mustZones(t, Zone{id, name, orb.MultiPolygon{{box(0, 0, east, 1)}}}).Fingerprint()
	}
	// Deployments store it, so it must stay the same between versions.
	const stored = "47e504761f553fd8"
	if got := of("a", "renamed", 1); got != stored {
		t.Errorf("fingerprint %s, want %s", got, stored)
	}
	if of("b", "", 1) == stored || of("a", "", 1.00001) == stored {
		t.Error("another id or shape kept the fingerprint")
	}
}

func ExampleZones() {
	zones, _ := NewZones([]Zone{
		{ID: "w", Name: "West", Shape: orb.MultiPolygon{{{{126, 37}, {127, 37}, {127, 38}, {126, 38}}}}},
		{ID: "e", Name: "East", Shape: orb.MultiPolygon{{{{127, 37}, {128, 37}, {128, 38}, {127, 38}}}}},
	})
	fmt.Println(zones.Name(zones.Locate(127.5, 37.5)), zones.ID(zones.Locate(0, 0)), zones.Adjacency(zones.Keys()))
	// Output: East none [[1] [0]]
}

// BenchmarkLocateFromH3 follows a vehicle at about 40 km/h, sampled every second.
func BenchmarkLocateFromH3(b *testing.B) {
	for _, resolution := range []int{7, 9} {
		b.Run(fmt.Sprint("resolution ", resolution), func(b *testing.B) {
			zones, _ := NewH3Zones(resolution)
			var hint Hint
			for step := 0; b.Loop(); step++ {
				travelled := float64(step % 10000)
				zones.LocateFrom(&hint, 127+travelled*1e-4, 37.5+travelled*6e-5)
			}
		})
	}
}
