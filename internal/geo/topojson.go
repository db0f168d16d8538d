package geo

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/paulmach/orb"
)

// maxPoints bounds what a small topology can expand to by repeating its arcs.
const maxPoints = 20_000_000

// topology holds the shared arcs of a TopoJSON file in absolute coordinates.
type topology struct {
	arcs   [][]orb.Point
	points int
}

func (o *jsonObject) topologyFeatures(layer string) ([]Feature, error) {
	name, err := chooseLayer(slices.Sorted(maps.Keys(o.Objects)), layer)
	if err != nil {
		return nil, err
	}
	var arcs [][]position
	if json.Unmarshal(o.Arcs, &arcs) != nil {
		return nil, errors.New(`the topology's "arcs" are not lists of coordinates`)
	}
	if o.Transform != nil && o.Transform.Scale[0]*o.Transform.Scale[1] == 0 {
		return nil, errors.New(`the topology's "transform" has no scale; export the file again`)
	}
	var t topology
	for _, positions := range arcs {
		arc := points(positions)
		if o.Transform != nil {
			var sum orb.Point // a quantised arc holds steps, not places
			for i, step := range arc {
				for axis := range sum {
					sum[axis] += step[axis]
					arc[i][axis] = sum[axis]*o.Transform.Scale[axis] + o.Transform.Translate[axis]
				}
			}
		}
		t.arcs = append(t.arcs, arc)
	}
	objects := []*jsonObject{o.Objects[name]}
	if objects[0] != nil && objects[0].Type == "GeometryCollection" {
		objects = objects[0].Geometries
	}
	var features []Feature
	for i, object := range objects {
		if object == nil {
			continue
		}
		feature := Feature{Properties: object.properties()}
		if err := t.addGeometry(&feature, object); err != nil {
			return nil, fmt.Errorf("geometry %d of %q: %w", i+1, name, err)
		}
		features = append(features, feature)
	}
	return features, nil
}

func (t *topology) addGeometry(f *Feature, o *jsonObject) error {
	if o == nil {
		return nil
	}
	var lines [][]int
	var polygons [][][]int
	var err error
	switch o.Type {
	case "GeometryCollection":
		for _, member := range o.Geometries {
			if err := t.addGeometry(f, member); err != nil {
				return err
			}
		}
	case "LineString":
		lines = make([][]int, 1)
		err = json.Unmarshal(o.Arcs, &lines[0])
	case "MultiLineString":
		err = json.Unmarshal(o.Arcs, &lines)
	case "Polygon":
		polygons = make([][][]int, 1)
		err = json.Unmarshal(o.Arcs, &polygons[0])
	case "MultiPolygon":
		err = json.Unmarshal(o.Arcs, &polygons)
	}
	if err != nil {
		return fmt.Errorf("its arcs do not have the shape of a %s", o.Type)
	}
	for _, indexes := range lines {
		line, err := t.join(indexes)
		if err != nil {
			return err
		}
		f.addLine(line)
	}
	for _, rings := range polygons {
		polygon := make(orb.Polygon, len(rings))
		for i, indexes := range rings {
			if polygon[i], err = t.join(indexes); err != nil {
				return err
			}
		}
		f.addPolygon(polygon)
	}
	return nil
}

// join strings arcs together. A negative index is the complement of an arc
// that runs backwards, and each arc starts where the last one ended.
func (t *topology) join(indexes []int) ([]orb.Point, error) {
	var line []orb.Point
	for _, index := range indexes {
		number := max(index, ^index)
		if number >= len(t.arcs) {
			return nil, fmt.Errorf("it uses arc %d, but the file has only %d", number, len(t.arcs))
		}
		arc := t.arcs[number]
		if t.points += len(arc); t.points > maxPoints {
			return nil, fmt.Errorf("the shapes have more than %d points; simplify them", maxPoints)
		}
		if len(line) > 0 && len(arc) > 0 {
			line = line[:len(line)-1]
		}
		line = append(line, arc...)
		if index < 0 {
			slices.Reverse(line[len(line)-len(arc):])
		}
	}
	return line, nil
}
