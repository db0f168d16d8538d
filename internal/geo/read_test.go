package geo

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
)

func square(x, y, side float64) orb.Ring {
	return orb.Ring{{x, y}, {x + side, y}, {x + side, y + side}, {x, y + side}, {x, y}}
}

// randomFeatures have whole coordinates, which every format keeps exactly.
func randomFeatures(random *rand.Rand) []Feature {
	features := make([]Feature, 1+random.IntN(4))
	for i := range features {
		features[i].Properties = map[string]string{"name": []string{"중구", "강서구 1동", "Leeds"}[random.IntN(3)]}
		for part := range 1 + random.IntN(3) {
			x, y := float64(20*part+random.IntN(5)), float64(random.IntN(60))
			polygon := orb.Polygon{square(x, y, 10)}
			for hole := range random.IntN(3) {
				polygon = append(polygon, square(x+1+float64(4*hole), y+1, 2))
			}
			if random.IntN(2) == 0 {
				polygon[0].Reverse()
			}
			features[i].Polygons = append(features[i].Polygons, polygon)
		}
	}
	return features
}

func mustJSON(value any) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return text
}

type object = map[string]any

func asGeoJSON(features []Feature) []byte {
	var list []object
	for _, f := range features {
		list = append(list, object{"type": "Feature", "properties": f.Properties, "geometry": object{"type": "MultiPolygon", "coordinates": f.Polygons}})
	}
	return mustJSON(object{"type": "FeatureCollection", "features": list})
}

// asTopoJSON cuts each ring into two quantised arcs, and stores the second backwards.
func asTopoJSON(features []Feature) []byte {
	var arcs [][]orb.Point
	addArc := func(line []orb.Point) int {
		last := orb.Point{-4, 8}
		var steps []orb.Point
		for _, p := range line {
			steps, last = append(steps, orb.Point{(p[0] - last[0]) * 2, (p[1] - last[1]) * 4}), p
		}
		arcs = append(arcs, steps)
		return len(arcs) - 1
	}
	var list []object
	for _, f := range features {
		polygons := make([][][]int, len(f.Polygons))
		for i, polygon := range f.Polygons {
			for _, ring := range polygon {
				back := ring[2:].Clone()
				back.Reverse()
				polygons[i] = append(polygons[i], []int{addArc(ring[:3]), ^addArc(back)})
			}
		}
		list = append(list, object{"type": "MultiPolygon", "properties": f.Properties, "arcs": polygons})
	}
	return mustJSON(object{
		"type": "Topology", "arcs": arcs, "transform": object{"scale": []float64{0.5, 0.25}, "translate": []int{-4, 8}},
		"objects": object{"zones": object{"type": "GeometryCollection", "geometries": list}},
	})
}

func asShapefile(features []Feature) (shp, dbf []byte) {
	le := binary.LittleEndian
	const width = 24
	shp = append(slices.Clone(shpMagic), make([]byte, 96)...)
	dbf = make([]byte, 65)
	le.PutUint32(dbf[4:], uint32(len(features)))
	le.PutUint16(dbf[8:], 65)
	le.PutUint16(dbf[10:], 1+width)
	copy(dbf[32:], "name")
	dbf[43], dbf[48], dbf[64] = 'C', width, 0x0d
	for i, f := range features {
		var parts, points []byte
		for _, ring := range slices.Concat(f.Polygons...) {
			parts = le.AppendUint32(parts, uint32(len(points)/16))
			for _, p := range ring {
				points = le.AppendUint64(le.AppendUint64(points, math.Float64bits(p[0])), math.Float64bits(p[1]))
			}
		}
		record := append(le.AppendUint32(nil, shpPolygon), make([]byte, 32)...)
		record = slices.Concat(le.AppendUint32(le.AppendUint32(record, uint32(len(parts)/4)), uint32(len(points)/16)), parts, points)
		shp = append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(shp, uint32(i+1)), uint32(len(record)/2)), record...)
		name, _ := korean.EUCKR.NewEncoder().Bytes([]byte(f.Properties["name"]))
		dbf = slices.Concat(dbf, []byte(" "), name, bytes.Repeat([]byte(" "), width-len(name)))
	}
	binary.BigEndian.PutUint32(shp[24:], uint32(len(shp)/2))
	return shp, dbf
}

func zipped(files map[string][]byte) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, data := range files {
		file, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = file.Write(data)
	}
	w.Close()
	return archive.Bytes()
}

func TestEveryFormatReadsBackWhatWasWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		want := randomFeatures(random)
		text := asGeoJSON(want)
		shp, dbf := asShapefile(want)
		cp949, _ := korean.EUCKR.NewEncoder().Bytes(text)
		utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(text)
		var gzipped bytes.Buffer
		w, _ := gzip.NewWriterLevel(&gzipped, gzip.HuffmanOnly)
		_, _ = w.Write(text)
		w.Close()
		for name, data := range map[string][]byte{
			"GeoJSON": text, "CP949": cp949, "UTF-16": utf16, "gzip": gzipped.Bytes(), "TopoJSON": asTopoJSON(want),
			"Shapefile": zipped(map[string][]byte{"a/구.SHP": shp, "a/구.dbf": dbf, "__MACOSX/a/._구.shp": nil}),
		} {
			if got, err := Parse(data, Options{}); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: %v\ngot  %v\nwant %v", name, err, got, want)
			}
		}
	}
}

func TestOverpassReadsBackBothOutputStyles(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 40 {
		var line orb.LineString
		var nodes, geometry []object
		var ids []int
		for id := range 2 + random.IntN(6) {
			p := orb.Point{random.Float64() * 100, random.Float64() * 80}
			line, ids, geometry = append(line, p), append(ids, id), append(geometry, object{"lon": p[0], "lat": p[1]})
			nodes = append(nodes, object{"type": "node", "id": id, "lon": p[0], "lat": p[1]})
		}
		tags := object{"highway": "primary"}
		want := []Feature{{Properties: map[string]string{"id": "7", "highway": "primary"}, Lines: orb.MultiLineString{line}}}
		for _, elements := range [][]object{
			append([]object{{"type": "way", "id": 7, "nodes": ids, "tags": tags}, {"type": "way", "id": 7, "nodes": ids}}, nodes...),
			{{"type": "way", "id": 7, "geometry": geometry, "tags": tags}},
		} {
			if got, err := Parse(mustJSON(object{"elements": elements}), Options{}); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("%v\ngot  %v\nwant %v", err, got, want)
			}
		}
	}
}

func TestPropertiesBecomeText(t *testing.T) {
	text := `{"type":"Feature","id":5,"geometry":null,"properties":{"long":12345678901234567890,"whole":11110.0,"none":null,"nan":NaN,"word":"NaN\u0000","name":" Münster "}}`
	latin, _ := charmap.Windows1252.NewEncoder().String(text)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(text)
	want := map[string]string{"id": "5", "long": "12345678901234567890", "whole": "11110", "none": "", "nan": "", "word": "NaN", "name": "Münster"}
	for _, data := range []string{text, latin, "[" + text + "]", wide} {
		if got, err := Parse([]byte(data), Options{}); err != nil || !reflect.DeepEqual(got[0].Properties, want) {
			t.Errorf("got %v, %v", got, err)
		}
	}
}

func TestIslandInALakeIsAPartOfItsOwn(t *testing.T) {
	got := nestRings([]orb.Ring{square(4, 4, 1), square(2, 2, 6), square(0, 0, 10)})
	if want := (orb.MultiPolygon{{square(4, 4, 1)}, {square(0, 0, 10), square(2, 2, 6)}}); !got.Equal(want) {
		t.Errorf("got %v", got)
	}
}

func TestFaultsNameTheirRemedy(t *testing.T) {
	line := func(coordinates string) []byte {
		return fmt.Appendf(nil, `{"type":"LineString","coordinates":%s}`, coordinates)
	}
	shp, dbf := asShapefile(randomFeatures(rand.New(rand.NewPCG(3, 3))))
	for want, data := range map[string][]byte{
		"empty":              nil,
		"ogr2ogr":            []byte("<kml/>"),
		"line 2":             []byte("{\n]"),
		"cut short, so":      []byte(`{"type":"Feature"`),
		"latitude first":     line("[[37,127],[37,128]]"),
		"are not degrees":    line("[[950000,1950000],[951000,1950000]]"),
		"shape of a LineStr": line("[[1,null],[2]]"),
		"has only 0":         []byte(`{"type":"Topology","arcs":[],"objects":{"a":{"type":"LineString","arcs":[3]}}}`),
		"has no scale":       []byte(`{"type":"Topology","transform":{"scale":[NaN,1]},"arcs":[],"objects":{"a":{}}}`),
		"layers a, b":        []byte(`{"type":"Topology","arcs":[],"objects":{"a":{},"b":{}}}`),
		"out geom":           []byte(`{"elements":[{"type":"way","id":1,"nodes":[1,2]}]}`),
		"incomplete":         []byte(`{"elements":[],"remark":"runtime error: Query timed out"}`),
		"a.dbf is missing":   zipped(map[string][]byte{"a.shp": shp}),
		"copy the file":      zipped(map[string][]byte{"a.shp": shp[:len(shp)-9], "a.dbf": dbf}),
	} {
		if _, err := Parse(data, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	projected := line("[[967570,1944453],[967571,1944453]]")
	if _, err := Parse(projected, Options{}); !errors.Is(err, ErrNeedsCRS) {
		t.Errorf("got %v", err)
	}
	if got, err := Parse(projected, Options{CRS: "EPSG:5179"}); err != nil || math.Abs(got[0].Lines[0][0][0]-127.13311) > 1e-5 {
		t.Errorf("got %v, %v", got, err)
	}
}

func checkOnEarth(t *testing.T, features []Feature) {
	eachPoint(features, func(p *orb.Point) {
		if !(math.Abs(p[0]) <= 180 && math.Abs(p[1]) <= 90) {
			t.Fatalf("accepted the point %v", *p)
		}
	})
}

// FuzzJSON covers GeoJSON, TopoJSON and Overpass.
func FuzzJSON(f *testing.F) {
	features := randomFeatures(rand.New(rand.NewPCG(4, 4)))[:1]
	f.Add(asGeoJSON(features))
	f.Add(asTopoJSON(features))
	f.Add([]byte(`{"type":"LineString","crs":{"properties":{"name":"EPSG:5179"}},"coordinates":[[967570,1944453],[967571,1944453]]}`))
	f.Add([]byte(`{"elements":[{"type":"node","id":1,"lon":1,"lat":2},{"type":"way","id":1,"nodes":[1,2],"geometry":[null,{"lon":1,"lat":1}],"tags":{"a":"b"}}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if features, err := parseDocument(data, Options{}); err == nil {
			checkOnEarth(t, features)
		}
	})
}

func FuzzShapefile(f *testing.F) {
	shp, dbf := asShapefile(randomFeatures(rand.New(rand.NewPCG(4, 4)))[:1])
	for _, prj := range []string{"", centralBelt, longIsland} {
		f.Add(shp, dbf, []byte(prj), []byte("949"))
	}
	f.Fuzz(func(t *testing.T, shp, dbf, prj, cpg []byte) {
		if features, err := Parse(zipped(map[string][]byte{"a.shp": shp, "a.dbf": dbf, "a.prj": prj, "a.cpg": cpg}), Options{}); err == nil {
			checkOnEarth(t, features)
		}
	})
}
