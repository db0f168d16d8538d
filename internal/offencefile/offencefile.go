// Package offencefile writes offences as JSON Lines, CSV or GeoJSON.
package offencefile

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"time"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/message"
	"tachostream/internal/table"
)

// Format is a way to write offences.
type Format string

// The formats.
const (
	JSONLines Format = "jsonl"
	CSV       Format = "csv"
	GeoJSON   Format = "geojson"
)

// ParseFormat reads a format's name, or a file extension without its dot.
func ParseFormat(name string) (Format, error) {
	switch format := Format(name); format {
	case JSONLines, CSV, GeoJSON:
		return format, nil
	case "json", "ndjson":
		return JSONLines, nil
	}
	return "", fmt.Errorf("%q is not a format; use jsonl, csv or geojson", name)
}

var csvHeader = []string{
	"id", "kind", "direction", "fleet_id", "vehicle_id", "driver_id", "vehicle_class", "trip_id",
	"start", "end", "hits", "lon", "lat", "zone", "zone_name", "h3", "rules", "peak", "threshold", "unit",
}

// Writer is a detect.Sink that writes offences, and tallies driving by zone.
type Writer struct {
	out     io.Writer
	csv     *table.Writer
	format  Format
	line    []byte
	written bool
	err     error
	zoneTally
}

// NewWriter returns a Writer, which must be closed. Zones may be nil.
func NewWriter(out io.Writer, format Format, zones *aggregate.Zones) *Writer {
	w := &Writer{out: out, format: format, zoneTally: zoneTally{zones: zones, records: map[aggregate.ZoneKey]*int64{}}}
	switch format {
	case CSV:
		w.csv = table.NewWriter(out)
		w.err = w.csv.Write(csvHeader...)
	case GeoJSON:
		_, w.err = io.WriteString(out, `{"type":"FeatureCollection","features":[`)
	}
	return w
}

// Offence writes an offence.
func (w *Writer) Offence(o *detect.Offence) {
	if w.err != nil {
		return
	}
	var zone, zoneName, cell string
	if at := o.Position; at.Known {
		cell = aggregate.H3Cell(at.Lon, at.Lat)
		if key := w.zones.Locate(at.Lon, at.Lat); key != 0 {
			zone, zoneName = w.zones.ID(key), w.zones.Name(key)
		}
	}
	switch w.format {
	case CSV:
		w.err = w.writeRow(o, zone, zoneName, cell)
		return
	case GeoJSON:
		w.line = w.line[:0]
		if w.written {
			w.line = append(w.line, ',')
		}
		geometry := "null"
		if o.Position.Known {
			geometry = `{"type":"Point","coordinates":[` + number(o.Position.Lon) + "," + number(o.Position.Lat) + "]}"
		}
		w.line = append(append(append(w.line, "\n"+`{"type":"Feature","geometry":`...), geometry...), `,"properties":`...)
		w.line = append(message.AppendOffence(w.line, o, zone, cell), '}')
	default:
		w.line = append(message.AppendOffence(w.line[:0], o, zone, cell), '\n')
	}
	w.written = true
	_, w.err = w.out.Write(w.line)
}

func (w *Writer) writeRow(o *detect.Offence, zone, zoneName, cell string) error {
	m := message.NewOffence(o, zone, cell)
	var lon, lat string
	if m.Lon != nil {
		lon, lat = number(*m.Lon), number(*m.Lat)
	}
	return w.csv.Write(m.ID, m.Kind, string(m.Direction), string(m.FleetID), m.VehicleID, string(m.DriverID), m.VehicleClass, string(m.TripID),
		m.Start.Format(time.RFC3339Nano), m.End.Format(time.RFC3339Nano), strconv.Itoa(m.Hits), lon, lat, zone, zoneName, cell,
		m.Rules, number(m.Peak), number(m.Threshold), m.Unit)
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// Trip does nothing.
func (*Writer) Trip(*detect.Trip) {}

// Warning does nothing.
func (*Writer) Warning(*detect.Warning) {}

// Close ends the output, and returns the first error of any write.
func (w *Writer) Close() (err error) {
	switch w.format {
	case CSV:
		err = w.csv.Flush()
	case GeoJSON:
		_, err = io.WriteString(w.out, "\n]}\n")
	}
	return cmp.Or(w.err, err)
}
