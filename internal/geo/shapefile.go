package geo

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// The layouts are those of the ESRI Shapefile Technical Description (1998) and
// of dBASE III. The reader is lenient on purpose: official boundary files have
// open and wrongly wound rings, and rarely say which encoding they use.
const (
	shpHeaderSize = 100
	shpPolyLine   = 3
	shpPolygon    = 5
)

var shpMagic = []byte{0, 0, 0x27, 0x0a}

var errCutShort = errors.New("it is cut short or damaged; copy the file again")

// parseShapefile joins the shapes of a .shp with the rows of its .dbf.
func parseShapefile(shp, dbf []byte, codePage string) ([]Feature, error) {
	features, err := parseShapes(shp)
	if err != nil {
		return nil, err
	}
	rows, err := parseAttributes(dbf, codePage)
	if err != nil {
		return nil, fmt.Errorf("the .dbf: %w", err)
	}
	if len(rows) != len(features) {
		return nil, fmt.Errorf("the .shp has %d shapes but the .dbf has %d rows; they come from different exports", len(features), len(rows))
	}
	kept := features[:0]
	for i, feature := range features {
		if feature.Properties = rows[i]; rows[i] != nil {
			kept = append(kept, feature)
		}
	}
	return kept, nil
}

func parseShapes(data []byte) ([]Feature, error) {
	if len(data) < shpHeaderSize || !bytes.HasPrefix(data, shpMagic) {
		return nil, errors.New("the .shp does not start like a Shapefile")
	}
	size := 2 * int64(binary.BigEndian.Uint32(data[24:]))
	if size < shpHeaderSize || size > int64(len(data)) {
		return nil, fmt.Errorf("the .shp: %w", errCutShort)
	}
	var features []Feature
	for data = data[shpHeaderSize:size]; len(data) >= 8; {
		end := 8 + 2*int64(binary.BigEndian.Uint32(data[4:]))
		var feature Feature
		if end > int64(len(data)) || !feature.addShape(data[8:end]) {
			return nil, fmt.Errorf("shape %d: %w", len(features)+1, errCutShort)
		}
		features = append(features, feature)
		data = data[end:]
	}
	return features, nil
}

// addShape reports whether the record is sound.
func (f *Feature) addShape(record []byte) bool {
	number := func(at int64) int64 { return int64(binary.LittleEndian.Uint32(record[at:])) }
	decimal := func(at int64) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(record[at:])) }
	if len(record) < 4 {
		return false
	}
	kind := number(0) % 10 // 13, 15, 23 and 25 append heights and measures
	if kind != shpPolyLine && kind != shpPolygon {
		return true
	}
	const partsAt = 44
	if len(record) < partsAt {
		return false
	}
	partCount, pointCount := number(36), number(40)
	pointsAt := partsAt + 4*partCount
	if pointsAt+16*pointCount > int64(len(record)) {
		return false
	}
	var rings []orb.Ring
	for part := range partCount {
		first, end := number(partsAt+4*part), pointCount
		if part+1 < partCount {
			end = number(partsAt + 4*(part+1))
		}
		if first > end || end > pointCount {
			return false
		}
		line := make([]orb.Point, 0, end-first)
		for i := first; i < end; i++ {
			line = append(line, orb.Point{decimal(pointsAt + 16*i), decimal(pointsAt + 16*i + 8)})
		}
		if kind == shpPolyLine {
			f.addLine(line)
		} else if len(line) >= 3 {
			rings = append(rings, line)
		}
	}
	f.Polygons = nestRings(rings)
	return true
}

// nestRings sorts rings into polygons by what lies inside what, since their
// winding cannot be trusted. A ring directly inside an outer ring is its hole.
func nestRings(rings []orb.Ring) orb.MultiPolygon {
	bounds, areas := make([]orb.Bound, len(rings)), make([]float64, len(rings))
	for i, ring := range rings {
		bounds[i], areas[i] = ring.Bound(), math.Abs(planar.Area(ring))
	}
	depths, parents := make([]int, len(rings)), make([]int, len(rings))
	for i, ring := range rings {
		for j, around := range rings {
			if areas[j] > areas[i] && bounds[j].Contains(bounds[i].Min) && bounds[j].Contains(bounds[i].Max) && encloses(around, ring) {
				if depths[i]++; depths[i] == 1 || areas[j] < areas[parents[i]] {
					parents[i] = j
				}
			}
		}
	}
	var polygons orb.MultiPolygon
	polygonOf := map[int]int{}
	isHole := func(i int) bool { return depths[i]%2 == 1 && depths[parents[i]]%2 == 0 }
	for i, ring := range rings {
		if !isHole(i) {
			polygonOf[i] = len(polygons)
			polygons = append(polygons, orb.Polygon{ring})
		}
	}
	for i, ring := range rings {
		if at := polygonOf[parents[i]]; isHole(i) {
			polygons[at] = append(polygons[at], ring)
		}
	}
	return polygons
}

// encloses tries several vertices, because an island may touch the shore.
func encloses(outer, inner orb.Ring) bool {
	for i := 0; i < len(inner); i += len(inner)/8 + 1 {
		if !planar.RingContains(outer, inner[i]) {
			return false
		}
	}
	return true
}

// parseAttributes returns a .dbf's rows; a deleted one is nil.
func parseAttributes(data []byte, codePage string) ([]map[string]string, error) {
	const descriptorSize, endOfFields, deleted = 32, 0x0d, '*'
	if len(data) < descriptorSize {
		return nil, errCutShort
	}
	count := int64(binary.LittleEndian.Uint32(data[4:]))
	headerSize, rowSize := int64(binary.LittleEndian.Uint16(data[8:])), int64(binary.LittleEndian.Uint16(data[10:]))
	if rowSize == 0 || headerSize+count*rowSize > int64(len(data)) {
		return nil, errCutShort
	}
	type field struct {
		name       []byte
		start, end int64
		isNumber   bool
	}
	var fields []field
	offset := int64(1)
	for at := int64(descriptorSize); at+descriptorSize <= headerSize && data[at] != endOfFields; at += descriptorSize {
		name, _, _ := bytes.Cut(data[at:at+11], []byte{0})
		width := int64(data[at+16])
		if width == 0 || offset+width > rowSize {
			return nil, errCutShort
		}
		fields = append(fields, field{name, offset, offset + width, data[at+11] == 'N' || data[at+11] == 'F'})
		offset += width
	}
	row := func(i int64) []byte { return data[headerSize+i*rowSize:][:rowSize] }
	var samples [][]byte
	for _, f := range fields {
		samples = append(samples, f.name)
		for i := range count {
			if value := row(i)[f.start:f.end]; !isASCII(value) {
				samples = append(samples, bytes.Trim(value, " \x00"))
			}
		}
	}
	decode := chooseDecoder(codePage, samples)
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = cleanText(decode(f.name))
	}
	rows := make([]map[string]string, count)
	for i := range count {
		if row(i)[0] == deleted {
			continue
		}
		rows[i] = make(map[string]string, len(fields))
		for j, f := range fields {
			value := cleanText(decode(bytes.Trim(row(i)[f.start:f.end], " \x00")))
			if f.isNumber {
				value = trimZeroFraction(strings.Trim(value, "*")) // asterisks stand for null
			}
			rows[i][names[j]] = value
		}
	}
	return rows, nil
}
