package geo

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"tachostream/internal/parse"
)

// jsonObject is any GeoJSON or TopoJSON object. The orb library's decoder is
// not used because it rounds long numeric ids and drops the legacy "crs" member.
type jsonObject struct {
	Type        string
	ID          json.RawMessage
	Properties  json.RawMessage
	Features    []*jsonObject
	Geometry    *jsonObject
	Geometries  []*jsonObject
	Coordinates json.RawMessage
	CRS         *struct{ Properties struct{ Name string } }

	Objects   map[string]*jsonObject
	Arcs      json.RawMessage
	Transform *struct{ Scale, Translate [2]float64 }

	Elements []overpassElement
	Remark   string
}

// parseJSON reads one document, or a sequence or array of GeoJSON features.
func parseJSON(text []byte, layer string) (features []Feature, crs string, err error) {
	text = bytes.ReplaceAll(text, []byte{0x1e}, []byte{' '}) // RFC 8142's record separator
	if text = bytes.TrimSpace(parse.NaNToNull(text)); text[0] == '[' {
		text = slices.Concat([]byte(`{"type":"FeatureCollection","features":`), text, []byte("}"))
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for {
		var object jsonObject
		if err := decoder.Decode(&object); errors.Is(err, io.EOF) {
			return features, crs, nil
		} else if err != nil {
			return nil, "", explainJSON(text, err)
		}
		if object.CRS != nil {
			crs = object.CRS.Properties.Name
		}
		var more []Feature
		switch {
		case object.Type == "Topology":
			more, err = object.topologyFeatures(layer)
		case object.Elements != nil:
			more, err = object.overpassFeatures()
		default:
			more, err = object.geoJSONFeatures()
		}
		if err != nil {
			return nil, "", err
		}
		features = append(features, more...)
	}
}

func explainJSON(text []byte, err error) error {
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("not GeoJSON: the member %q cannot be a JSON %s; export the file again", strings.ToLower(mismatch.Field), mismatch.Value)
	}
	return parse.ExplainJSON(text, err)
}

func (o *jsonObject) geoJSONFeatures() ([]Feature, error) {
	objects := []*jsonObject{o}
	if o.Type == "FeatureCollection" {
		objects = o.Features
	}
	features := make([]Feature, 0, len(objects))
	for i, object := range objects {
		if object == nil {
			continue
		}
		feature := Feature{Properties: object.properties()}
		if err := feature.addGeometry(object); err != nil {
			return nil, fmt.Errorf("feature %d: %w", i+1, err)
		}
		features = append(features, feature)
	}
	return features, nil
}

func (o *jsonObject) properties() map[string]string {
	var values map[string]json.RawMessage
	_ = json.Unmarshal(o.Properties, &values) // some writers give [] for "none"
	properties := make(map[string]string, len(values)+1)
	for name, value := range values {
		properties[strings.TrimSpace(name)] = jsonText(value)
	}
	if id := jsonText(o.ID); id != "" && properties["id"] == "" {
		properties["id"] = id
	}
	return properties
}

// jsonText renders a value as text. A whole number loses a trailing ".0".
func jsonText(value json.RawMessage) string {
	var text string
	if len(value) == 0 || json.Unmarshal(value, &text) == nil {
		return cleanText(text)
	}
	return trimZeroFraction(string(value))
}

func trimZeroFraction(number string) string {
	if whole, fraction, _ := strings.Cut(number, "."); whole != "" && strings.Trim(fraction, "0") == "" {
		return whole
	}
	return number
}

func (f *Feature) addGeometry(o *jsonObject) error {
	if o == nil {
		return nil
	}
	var lines [][]position
	var polygons [][][]position
	var err error
	switch o.Type {
	case "Feature":
		return f.addGeometry(o.Geometry)
	case "GeometryCollection":
		for _, member := range o.Geometries {
			if err := f.addGeometry(member); err != nil {
				return err
			}
		}
	case "Point", "MultiPoint":
	case "LineString":
		lines = make([][]position, 1)
		err = json.Unmarshal(o.Coordinates, &lines[0])
	case "MultiLineString":
		err = json.Unmarshal(o.Coordinates, &lines)
	case "Polygon":
		polygons = make([][][]position, 1)
		err = json.Unmarshal(o.Coordinates, &polygons[0])
	case "MultiPolygon":
		err = json.Unmarshal(o.Coordinates, &polygons)
	default:
		return fmt.Errorf("the type %q is not one of GeoJSON's; export the file as GeoJSON or as a Shapefile", o.Type)
	}
	if err != nil {
		return fmt.Errorf("its coordinates do not have the shape of a %s; mend or remove it", o.Type)
	}
	for _, line := range lines {
		f.addLine(points(line))
	}
	for _, rings := range polygons {
		var polygon orb.Polygon
		for _, ring := range rings {
			polygon = append(polygon, points(ring))
		}
		f.addPolygon(polygon)
	}
	return nil
}

func (f *Feature) addLine(line orb.LineString) {
	if len(line) >= 2 {
		f.Lines = append(f.Lines, line)
	}
}

// addPolygon leaves out rings too short to enclose anything.
func (f *Feature) addPolygon(polygon orb.Polygon) {
	if len(polygon) == 0 || len(polygon[0]) < 3 {
		return
	}
	var kept orb.Polygon
	for _, ring := range polygon {
		if len(ring) >= 3 {
			kept = append(kept, ring)
		}
	}
	f.Polygons = append(f.Polygons, kept)
}

// position is a pair of coordinates. Unlike a plain array it refuses a missing
// or null one, which would be read as zero. Heights are dropped.
type position orb.Point

func (p *position) UnmarshalJSON(text []byte) error {
	numbers := bytes.SplitN(bytes.Trim(text, "[]"), []byte(","), 3)
	if len(numbers) < 2 || text[0] != '[' || bytes.Count(text, []byte("[")) != 1 {
		return errors.New("not a pair of coordinates")
	}
	for i := range p {
		number, err := strconv.ParseFloat(string(bytes.Trim(numbers[i], " \t\r\n\"")), 64)
		if err != nil || math.IsNaN(number) {
			return errors.New("not a pair of numbers")
		}
		p[i] = number
	}
	return nil
}

func points(positions []position) []orb.Point {
	list := make([]orb.Point, len(positions))
	for i, p := range positions {
		list[i] = orb.Point(p)
	}
	return list
}
