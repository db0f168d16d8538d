package roads

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"tachostream/internal/geo"
)

const metresPerDegree = metresPerUnit * unitsPerDegree

// at returns the point so many metres east and north of a place at 60° north.
func at(east, north float64) orb.Point {
	return orb.Point{10 + 2*east/metresPerDegree, 60 + north/metresPerDegree}
}

func straight(east0, north0, east1, north1 float64) orb.MultiLineString {
	return orb.MultiLineString{{at(east0, north0), at(east1, north1)}}
}

func mustNetwork(tb testing.TB, roads ...Road) *Network {
	tb.Helper()
	network, err := New(roads)
	if err != nil {
		tb.Fatal(err)
	}
	return network
}

func TestMatch(t *testing.T) {
	network := mustNetwork(t,
		Road{ID: "street", Lines: straight(0, 0, 1000, 0), Limit: 30},
		Road{ID: "parallel", Lines: straight(200, 20, 400, 20), Limit: 80},
		Road{ID: "crossing", Lines: straight(600, -100, 600, 100), Limit: 100},
		Road{ID: "westbound", Lines: straight(900, 12, 700, 12), Limit: 90, OneWay: true},
		Road{ID: "onward", Lines: straight(1000, 0, 2000, 0), Limit: 50},
		Road{ID: "unsigned", Lines: straight(1100, 10, 1300, 10)},
		Road{ID: "slip", Lines: straight(1500, 10, 1700, 10), Class: "service"},
	)
	nan := math.NaN()
	for name, c := range map[string]struct {
		east, north, heading float64
		previous             int32
		road                 string
		limit                float64
	}{
		"alone":                        {100, 5, 90, -1, "street", 30},
		"the other way":                {100, 5, 270, -1, "street", 30},
		"just within reach":            {100, -29, 90, -1, "street", 30},
		"just out of reach":            {100, -31, 90, -1, "", 0},
		"across the road":              {100, 0, 0, -1, "", 0},
		"doubt takes the higher limit": {300, 4, 90, 0, "street", 80},
		"no doubt":                     {300, 1, 90, 0, "street", 30},
		"the nearer":                   {300, 12, 90, -1, "parallel", 80},
		"the previous road holds":      {300, 12, 90, 0, "street", 80},
		"but not against the evidence": {300, 20, 90, 0, "parallel", 80},
		"heading settles a crossing":   {600, 3, 90, -1, "street", 30},
		"no heading at a crossing":     {603, 0, nan, -1, "street", 100},
		"against a one-way road":       {800, 10, 90, -1, "street", 30},
		"with a one-way road":          {800, 10, 270, -1, "westbound", 90},
		"a touching road before a far": {1200, 7, 90, 0, "onward", 0},
		"a side street leaves a limit": {1600, 2, 90, 4, "onward", 50},
		"a previous road of no sense":  {100, 5, 90, 99, "street", 30},
	} {
		p := at(c.east, c.north)
		road, limit := network.Match(p[0], p[1], c.heading, c.previous)
		id := ""
		if road >= 0 {
			id = network.Roads[road].ID
		}
		if id != c.road || limit != c.limit {
			t.Errorf("%s: %q at %v, want %q at %v", name, id, limit, c.road, c.limit)
		}
	}
	p := at(1200, 3)
	for fallback, want := range map[float64]float64{40: 50, 60: 0} {
		if _, limit := network.WithDefaultLimit(fallback).Match(p[0], p[1], 90, -1); limit != want {
			t.Errorf("beside an unsigned road, with a default of %v: %v, want %v", fallback, limit, want)
		}
	}
	if road, _ := network.Match(nan, 1e300, 0, -1); road != -1 {
		t.Errorf("matched a point off the Earth to road %d", road)
	}
}

func TestIndexMissesNoRoad(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	metres := func() float64 { return 2000 * random.Float64() }
	var roads []Road
	var flat [][2]orb.Point
	for range 40 {
		a, b := orb.Point{metres(), metres()}, orb.Point{metres(), metres()}
		roads, flat = append(roads, Road{Lines: straight(a[0], a[1], b[0], b[1])}), append(flat, [2]orb.Point{a, b})
	}
	network := mustNetwork(t, roads...)
	for range 20000 {
		p, want := orb.Point{metres(), metres()}, math.Inf(1)
		for _, line := range flat {
			want = min(want, planar.DistanceFromSegment(line[0], line[1], p))
		}
		place := at(p[0], p[1])
		road, got := network.Nearest(place[0], place[1])
		if want < Reach-0.1 && math.Abs(got-want) > 0.1 || want > Reach+0.1 && road != -1 {
			t.Fatalf("%v is %.2f m from road %d, want %.2f m", p, got, road, want)
		}
	}
}

func feature(line orb.MultiLineString, properties string) geo.Feature {
	f := geo.Feature{Lines: line, Properties: map[string]string{}}
	for pair := range strings.SplitSeq(properties, "|") {
		name, value, _ := strings.Cut(pair, "=")
		f.Properties[name] = value
	}
	return f
}

func TestLimits(t *testing.T) {
	for properties, want := range map[string]float64{
		"maxspeed=50": 50, "maxspeed=6.0E+01": 60, "maxspeed=30 mph": 30 * kmPerMile, "maxspeed=50;70": 70, "maxspeed=['20 mph', '40 mph']": 40 * kmPerMile,
		"MAX_SPD=60": 60, "MAX_SPD=0": 0, "MAX_SPD=-1": 0, "MAX_SPD=999": 0, "maxspeed=signals": 0, "maxspeed=none": noLimit,
		"maxspeed=GB:nsl_dual": 70 * kmPerMile, "maxspeed:forward=80|maxspeed:backward=60": 80, "speed_limit_mph=20": 20 * kmPerMile,
	} {
		f := feature(nil, properties)
		if got, _ := limitOf(&f); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: %v, want %v", properties, got, want)
		}
	}
}

func TestTheHighestOfAnyListOfLimitsCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		unit := random.IntN(3)
		texts, want := []string{}, 0.0
		for range 1 + random.IntN(4) {
			limit := 5 + random.IntN(100)
			texts, want = append(texts, fmt.Sprint(limit, []string{"", " km/h", " mph"}[unit])), max(want, float64(limit)*[]float64{1, 1, kmPerMile}[unit])
		}
		f := feature(nil, "maxspeed="+strings.Join(texts, []string{";", ", "}[random.IntN(2)]))
		if got, _ := limitOf(&f); got != want {
			t.Fatalf("%v: %v, want %v", f.Properties, got, want)
		}
	}
}

func TestNodeLinkAttributes(t *testing.T) {
	// Such links stop short of their junctions, so only the node ids join them.
	network, _, err := fromFeatures([]geo.Feature{
		feature(straight(0, 0, 100, 0), "LINK_ID=1|F_NODE=a|T_NODE=b|LANES=3|MAX_SPD=60|LENGTH=104.5|ROAD_NAME=세종대로"),
		feature(straight(105, 0, 200, 0), "LINK_ID=2|F_NODE=b|T_NODE=c|LENGTH=0.095"),
		feature(straight(200, 0, 300, 0), "LINK_ID=2|F_NODE=x|T_NODE=y"),
	})
	if err != nil {
		t.Fatal(err)
	}
	want := Road{ID: "1", Name: "세종대로", Lines: straight(0, 0, 100, 0), Length: 104.5, Lanes: 3, Limit: 60, OneWay: true, From: "a", To: "b"}
	if got := network.Roads; !reflect.DeepEqual(got[0], want) || math.Abs(got[1].Length-95) > 1 || got[2].ID != "2#2" {
		t.Errorf("roads %+v", got)
	}
	if !reflect.DeepEqual(network.Neighbours, [][]int32{{1}, {0}, nil}) {
		t.Errorf("neighbours %v", network.Neighbours)
	}
}

func TestOpenStreetMapTags(t *testing.T) {
	read := func(limit string) *Network {
		network, _, err := fromFeatures([]geo.Feature{
			feature(straight(0, 0, 100, 0), "highway=primary|oneway=-1|maxspeed="+limit),
			feature(straight(0, 5, 100, 5), "highway=footway"),
			feature(straight(0, 9, 100, 9), "railway=rail"),
		})
		if err != nil {
			t.Fatal(err)
		}
		return network
	}
	network, p := read("50"), at(50, 0)
	west, _ := network.Match(p[0], p[1], 270, -1)
	east, _ := network.Match(p[0], p[1], 90, -1)
	if len(network.Roads) != 1 || west != 0 || east != -1 {
		t.Errorf("%d roads; westward %d, eastward %d", len(network.Roads), west, east)
	}
	if network.Fingerprint() != read("50").Fingerprint() || network.Fingerprint() == read("60").Fingerprint() {
		t.Error("the fingerprint does not follow the limits")
	}
}

func FuzzRoads(f *testing.F) {
	f.Add([]byte(`{"type":"Feature","properties":{"id":1,"maxspeed":"30 mph","lanes":"2;3","oneway":"-1","length":9},
		"geometry":{"type":"LineString","coordinates":[[179.999,84.99],[180,84.991],[180,84.991]]}}`), 45.0)
	f.Fuzz(func(t *testing.T, data []byte, heading float64) {
		features, _ := geo.Parse(data, geo.Options{})
		network, _, err := fromFeatures(features)
		if err != nil {
			return
		}
		for i, road := range network.Roads {
			line := road.Lines[0]
			if nearest, _ := network.Nearest(line[0][0], line[0][1]); nearest < 0 && planar.Distance(line[0], line[1]) > 1e-9 {
				t.Fatalf("road %d is not found at its own start", i)
			}
			if _, limit := network.Match(line[0][0], line[0][1], heading, int32(i)); !(limit >= 0 && limit <= noLimit) {
				t.Fatalf("limit %v", limit)
			}
		}
	})
}
