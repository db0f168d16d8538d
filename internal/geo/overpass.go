package geo

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
)

// overpassElement is a node or a way in an answer of OpenStreetMap's Overpass API.
type overpassElement struct {
	Type     string
	ID       int64
	Lon, Lat *float64
	Nodes    []int64
	Geometry []struct{ Lon, Lat *float64 } // present after "out geom"
	Tags     map[string]json.RawMessage
}

// overpassFeatures returns each way as a line, with its tags as properties.
func (o *jsonObject) overpassFeatures() ([]Feature, error) {
	if strings.Contains(o.Remark, "error") {
		return nil, fmt.Errorf("the Overpass answer is incomplete (%q); ask for a smaller area or a longer timeout", o.Remark)
	}
	nodes := map[int64]orb.Point{}
	for _, element := range o.Elements {
		if element.Type == "node" && element.Lon != nil && element.Lat != nil {
			nodes[element.ID] = orb.Point{*element.Lon, *element.Lat}
		}
	}
	var features []Feature
	seen, placed := map[int64]int{}, 0
	for _, way := range o.Elements {
		if way.Type != "way" {
			continue
		}
		feature := Feature{Properties: map[string]string{}}
		for name, value := range way.Tags {
			feature.Properties[name] = jsonText(value)
		}
		feature.Properties["id"] = strconv.FormatInt(way.ID, 10)
		// A way that leaves the extract and returns has a gap, not a short cut.
		var line orb.LineString
		for i := range max(len(way.Nodes), len(way.Geometry)) {
			if point, known := way.point(i, nodes); known {
				line = append(line, point)
			} else {
				feature.addLine(line)
				line = nil
			}
		}
		feature.addLine(line)
		placed += len(feature.Lines)
		// Recursing queries list a way twice, once without its tags.
		if at, repeated := seen[way.ID]; !repeated {
			seen[way.ID] = len(features)
			features = append(features, feature)
		} else if len(way.Tags) > 0 && len(feature.Lines) > 0 {
			features[at] = feature
		}
	}
	if len(features) > 0 && placed == 0 {
		return nil, fmt.Errorf(`the %d ways have no coordinates; end the Overpass query with "out geom;"`, len(features))
	}
	return features, nil
}

func (way *overpassElement) point(i int, nodes map[int64]orb.Point) (point orb.Point, known bool) {
	if i < len(way.Geometry) && way.Geometry[i].Lon != nil && way.Geometry[i].Lat != nil {
		return orb.Point{*way.Geometry[i].Lon, *way.Geometry[i].Lat}, true
	}
	if i < len(way.Nodes) {
		point, known = nodes[way.Nodes[i]]
	}
	return point, known
}
