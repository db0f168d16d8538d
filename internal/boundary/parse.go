package boundary

import (
	"tachostream/aggregate"
	"tachostream/internal/geo"
)

// Parse reads boundaries that are already in memory.
func Parse(data []byte) (*aggregate.Zones, error) {
	features, err := geo.Parse(data, geo.Options{})
	if err != nil {
		return nil, err
	}
	zones, _, err := fromFeatures(features, Options{})
	return zones, err
}
