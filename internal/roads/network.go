// Package roads reads a road network and matches positions to its roads.
package roads

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	orbgeo "github.com/paulmach/orb/geo"
)

// maxRoadsAtJunction keeps a file of stacked copies from linking all to all.
const maxRoadsAtJunction = 32

// Road is one link of the network.
type Road struct {
	ID, Name string
	Class    string // OpenStreetMap's highway tag, or the node-link road rank
	Lines    orb.MultiLineString
	Length   float64 // metres; measured on Lines if zero
	Lanes    int     // 0 if unknown
	Limit    float64 // km/h; 0 if unknown
	OneWay   bool    // traffic runs the way that Lines do
	// From and To name the junctions at its ends. Without them, roads touch
	// where they share a vertex.
	From, To string
}

// Network is a set of roads, known by their positions in Roads. It must not be
// changed, and is safe for concurrent use.
type Network struct {
	Roads []Road
	// Neighbours lists, by road and in ascending order, the roads that it touches.
	Neighbours [][]int32

	index        *segmentIndex
	defaultLimit float32
	fingerprint  string
}

// New takes over the roads and indexes them.
func New(roads []Road) (*Network, error) {
	if len(roads) == 0 {
		return nil, errors.New("there are no roads")
	}
	for i := range roads {
		road := &roads[i]
		for _, line := range road.Lines {
			for _, p := range line {
				if usable := math.Abs(p[0]) <= 180 && math.Abs(p[1]) <= maxLatitude; !usable {
					return nil, fmt.Errorf("road %q has the point %v, %v; roads must lie within %d° of the equator", road.ID, p[0], p[1], maxLatitude)
				}
			}
		}
		if road.Length == 0 {
			road.Length = orbgeo.LengthHaversine(road.Lines)
		}
	}
	index, err := newSegmentIndex(roads)
	if err != nil {
		return nil, err
	}
	return &Network{Roads: roads, Neighbours: link(roads), index: index, fingerprint: fingerprint(roads)}, nil
}

// WithDefaultLimit returns the network for a caller who applies that limit where
// Match gives none. A road without a limit then counts as having it, in the
// choice of the higher limit among doubtful roads.
func (n *Network) WithDefaultLimit(kmh float64) *Network {
	view := *n
	view.defaultLimit = float32(kmh)
	return &view
}

// Fingerprint is a short text that differs whenever two networks could give a
// position different roads or limits.
func (n *Network) Fingerprint() string { return n.fingerprint }

func link(roads []Road) [][]int32 {
	type junction struct {
		name string
		x, y int32
	}
	meeting := map[junction][]int32{}
	for i, road := range roads {
		join := func(at junction) {
			if list := meeting[at]; len(list) < maxRoadsAtJunction && !slices.Contains(list, int32(i)) {
				meeting[at] = append(list, int32(i))
			}
		}
		if road.From != "" && road.To != "" {
			join(junction{name: road.From})
			join(junction{name: road.To})
			continue
		}
		for _, line := range road.Lines {
			for _, p := range line {
				join(junction{x: toUnits(p[0]), y: toUnits(p[1])})
			}
		}
	}
	neighbours := make([][]int32, len(roads))
	for _, list := range meeting {
		for _, a := range list {
			for _, b := range list {
				if a != b && !slices.Contains(neighbours[a], b) {
					neighbours[a] = append(neighbours[a], b)
				}
			}
		}
	}
	for _, list := range neighbours {
		slices.Sort(list)
	}
	return neighbours
}

func fingerprint(roads []Road) string {
	hash := sha256.New()
	var data []byte
	for _, road := range roads {
		data = fmt.Appendf(data[:0], "%q %q %q %q %.2f %t %d", road.ID, road.Class, road.From, road.To, road.Limit, road.OneWay, len(road.Lines))
		for _, line := range road.Lines {
			data = binary.BigEndian.AppendUint32(data, uint32(len(line)))
			for _, p := range line {
				data = binary.AppendVarint(binary.AppendVarint(data, int64(toUnits(p[0]))), int64(toUnits(p[1])))
			}
		}
		hash.Write(data)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}
