package main

import (
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/boundary"
	"tachostream/internal/geo"
	"tachostream/internal/roads"
)

// zoneFlags are --zones and the flags that say how to read its file.
type zoneFlags struct {
	source  string
	filters []string
	options boundary.Options
}

func addZoneFlags(flags *pflag.FlagSet) *zoneFlags {
	f := &zoneFlags{}
	flags.StringVar(&f.source, "zones", "", "boundary `file` (GeoJSON, TopoJSON, Shapefile, zip), or h3:RESOLUTION")
	flags.StringVar(&f.options.ID, "zone-id", "", "`property` that holds a zone's id (default: detected)")
	flags.StringVar(&f.options.Name, "zone-name", "", "`property` that holds a zone's name (default: detected)")
	flags.StringArrayVar(&f.filters, "zone-filter", nil, "keep only the zones with `property=value`, as in 'code=11*'; may be repeated")
	flags.StringVar(&f.options.CRS, "zone-crs", "", "coordinate `system` of a boundary file that does not say, as in EPSG:5179")
	flags.StringVar(&f.options.Layer, "zone-layer", "", "`name` of the layer to read, if the boundary file has several")
	return f
}

// load returns the zones, or nil without --zones, and writes to notes how it
// understood the file.
func (f *zoneFlags) load(notes io.Writer) (*aggregate.Zones, error) {
	_, isH3, err := boundary.ParseH3(f.source)
	if err != nil {
		return nil, usageErrorf("--zones: %w", err)
	}
	if len(f.filters) > 0 && (isH3 || f.source == "") {
		fmt.Fprintln(notes, "--zone-filter picks polygons of a boundary file, and does nothing here; give one with --zones")
	}
	if f.source == "" {
		return nil, nil
	}
	if err := geo.CheckCRS(f.options.CRS); err != nil {
		return nil, usageErrorf("--zone-crs: %w", err)
	}
	options := f.options
	for _, text := range f.filters {
		filter, err := boundary.ParseFilter(text)
		if err != nil {
			return nil, usageErrorf("--zone-filter: %w", err)
		}
		options.Filters = append(options.Filters, filter)
	}
	zones, remarks, err := boundary.Open(f.source, options)
	for _, remark := range remarks {
		fmt.Fprintf(notes, "%s: %s\n", f.source, remark)
	}
	return zones, err
}

// roadFlags are --roads and the flags that say how to read its file.
type roadFlags struct {
	path    string
	options roads.Options
}

func addRoadFlags(flags *pflag.FlagSet) *roadFlags {
	f := &roadFlags{}
	flags.StringVar(&f.path, "roads", "", "road network `file` with speed limits (GeoJSON, Overpass JSON, node-link Shapefile, zip)")
	flags.StringVar(&f.options.CRS, "road-crs", "", "coordinate `system` of a road file that does not say, as in EPSG:5186")
	flags.StringVar(&f.options.Layer, "road-layer", "", "`name` of the layer to read, if the road file has several")
	return f
}

// load returns the network, or nil without --roads, and writes to notes how it
// understood the file. A detector's config, if given, gets the network.
func (f *roadFlags) load(notes io.Writer, config *detect.Config) (*roads.Network, error) {
	if f.path == "" {
		return nil, nil
	}
	if err := geo.CheckCRS(f.options.CRS); err != nil {
		return nil, usageErrorf("--road-crs: %w", err)
	}
	network, remarks, err := roads.ReadFile(f.path, f.options)
	if err != nil {
		return nil, err
	}
	for _, remark := range remarks {
		fmt.Fprintf(notes, "%s: %s\n", f.path, remark)
	}
	if config != nil {
		config.Roads = network.WithDefaultLimit(config.SpeedLimit)
	}
	return network, nil
}
