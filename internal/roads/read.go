package roads

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	orbgeo "github.com/paulmach/orb/geo"

	"tachostream/internal/geo"
)

const (
	kmPerMile = 1.609344
	// noLimit stands, in km/h, for a road that has none.
	noLimit = 300
)

func set(words string) map[string]bool {
	members := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		members[word] = true
	}
	return members
}

// OpenStreetMap's classes of way.
var (
	notForVehicles = set("footway path cycleway steps pedestrian bridleway corridor platform elevator proposed construction abandoned razed")
	minorClasses   = set("residential living_street service track")
)

// Options say what a file leaves open; see [geo.Options].
type Options struct{ CRS, Layer string }

// ReadFile reads GeoJSON or TopoJSON lines, an Overpass answer, or a node-link
// Shapefile. The notes tell what was found and what was left out.
func ReadFile(path string, options Options) (network *Network, notes []string, err error) {
	features, err := geo.ReadFile(path, geo.Options{CRS: options.CRS, Layer: options.Layer, DefaultLayer: "link."})
	switch {
	case errors.Is(err, geo.ErrNeedsCRS):
		return nil, nil, fmt.Errorf("%w, as in --road-crs EPSG:5186", err)
	case errors.Is(err, geo.ErrNeedsLayer):
		return nil, nil, fmt.Errorf("%w with --road-layer", err)
	case err != nil:
		return nil, nil, err
	}
	if network, notes, err = fromFeatures(features); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return network, notes, nil
}

func fromFeatures(features []geo.Feature) (*Network, []string, error) {
	// In data from OpenStreetMap, a line without the tag is a railway or a wall.
	tagged := slices.ContainsFunc(features, func(f geo.Feature) bool { return f.Properties["highway"] != "" })
	var roads []Road
	var limited, repeated, unreadable int
	var example string
	uses := map[string]int{}
	for i := range features {
		f := &features[i]
		class := f.Property("highway", "fclass", "road_rank")
		if len(f.Lines) == 0 || notForVehicles[class] || tagged && class == "" {
			continue
		}
		road := newRoad(f, class)
		road.ID = cmp.Or(road.ID, strconv.Itoa(i))
		if uses[road.ID] > 0 {
			repeated++
		}
		for given := road.ID; uses[road.ID] > 0; {
			uses[given]++
			road.ID = given + "#" + strconv.Itoa(uses[given])
		}
		uses[road.ID] = 1
		var bad string
		if road.Limit, bad = limitOf(f); bad != "" {
			unreadable, example = unreadable+1, bad
		} else if road.Limit > 0 {
			limited++
		}
		roads = append(roads, road)
	}
	if len(roads) == 0 {
		return nil, nil, fmt.Errorf("none of its %d features is a line that vehicles drive on; give a file of roads, or choose another --road-layer", len(features))
	}
	notes := []string{fmt.Sprintf("%d roads, %d with a speed limit", len(roads), limited)}
	if left := len(features) - len(roads); left > 0 {
		notes = append(notes, fmt.Sprintf("%d features are not roads for vehicles and were left out", left))
	}
	if repeated > 0 {
		notes = append(notes, fmt.Sprintf("%d roads repeat an id, and got a suffix such as #2", repeated))
	}
	if unreadable > 0 {
		notes = append(notes, fmt.Sprintf("%d limits such as %.40q are not speeds, and count as unknown", unreadable, example))
	}
	network, err := New(roads)
	return network, notes, err
}

var number = regexp.MustCompile(`-?\d+(\.\d+)?([eE][-+]?\d+)?`)

// highest returns the largest number in a text such as "2;3" or "['30', '50']".
func highest(text string) (most float64) {
	for _, digits := range number.FindAllString(text, -1) {
		value, _ := strconv.ParseFloat(digits, 64)
		most = max(most, value)
	}
	return most
}

func newRoad(f *geo.Feature, class string) Road {
	const mostLanes = 30
	road := Road{
		ID: f.Property("link_id", "road_id", "id", "@id", "osm_id", "osmid"), Name: f.Property("name", "road_name", "ref"),
		Class: class, Lines: f.Lines, Lanes: int(min(highest(f.Property("lanes")), mostLanes)),
		From: f.Property("f_node", "u"), To: f.Property("t_node", "v"),
	}
	// A stated length counts the bends that a simplified line has lost. One that
	// is far from the line's is in another unit.
	stated, _ := strconv.ParseFloat(f.Property("length", "length_m"), 64)
	if drawn := orbgeo.LengthHaversine(f.Lines); stated >= drawn/2 && stated < 10*drawn+10_000 {
		road.Length = stated
	}
	switch strings.ToLower(f.Property("oneway")) {
	case "yes", "true", "1", "f":
		road.OneWay = true
	case "-1", "reverse", "t":
		road.OneWay = true
		for _, line := range road.Lines {
			line.Reverse()
		}
	case "":
		// A node-link file has a link for each direction.
		road.OneWay = f.Property("f_node") != "" || class == "motorway" || f.Properties["junction"] == "roundabout"
	}
	return road
}

// namedLimits are those of OpenStreetMap's words that mean one speed.
var namedLimits = map[string]float64{
	"none": noLimit, "de:motorway": noLimit, "de:urban": 50, "de:rural": 100, "fr:urban": 50,
	"gb:nsl_single": 60 * kmPerMile, "gb:nsl_dual": 70 * kmPerMile, "gb:motorway": 70 * kmPerMile,
	"uk:nsl_single": 60 * kmPerMile, "uk:nsl_dual": 70 * kmPerMile, "uk:motorway": 70 * kmPerMile,
}

// limitOf returns a road's highest limit in either direction, or else the text
// that it cannot read.
func limitOf(f *geo.Feature) (kmh float64, unreadable string) {
	texts := []string{f.Property("maxspeed", "max_spd", "max_speed", "speed_limit", "limit"), f.Properties["maxspeed:forward"], f.Properties["maxspeed:backward"]}
	if miles := f.Property("maxspeed_mph", "speed_limit_mph"); miles != "" {
		texts = append(texts, miles+" mph")
	}
	for _, text := range texts {
		lower := strings.ToLower(text)
		limit := highest(lower)
		if strings.Contains(lower, "mph") || strings.HasPrefix(lower, "gb:") || strings.HasPrefix(lower, "uk:") {
			limit *= kmPerMile
		}
		limit = cmp.Or(namedLimits[lower], limit)
		if limit > noLimit || text != "" && !number.MatchString(text) && limit == 0 {
			return 0, text
		}
		kmh = max(kmh, limit)
	}
	return kmh, ""
}
