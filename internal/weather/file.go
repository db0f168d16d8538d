package weather

import (
	"fmt"
	"time"

	"tachostream/internal/fileset"
	"tachostream/internal/sidefeed"
)

// File is what a weather file says.
type File struct {
	Observations []Observation
	sidefeed.Tally
}

// Recognise reports, from its first rows, whether a file holds weather. Vehicles
// log temperatures too, so a file with a speed or casualties does not.
func Recognise(from fileset.File, options sidefeed.Options) bool {
	source, err := feed.Open(from, options)
	if err != nil {
		return false
	}
	defer source.Close()
	others := []string{"speed", "speed_mph", "speed_kmh", "vehicle_id", "trip_id", "rpm", "slight", "serious", "killed"}
	if source.Table == nil {
		first := source.FirstMessage()
		_, err := fromObject(first)
		return err == nil && !first.Has(others...)
	}
	_, err = newLayout(source)
	return err == nil && source.Table.Column(others...) < 0
}

// Read reads a table or JSON.
func Read(from fileset.File, options sidefeed.Options) (file *File, err error) {
	source, err := feed.Open(from, options)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	file = &File{}
	l := &layout{}
	if source.Table != nil {
		if l, err = newLayout(source); err != nil {
			return nil, err
		}
	}
	keep := func(o Observation, err error) error {
		if err == nil && len(o.Values) > 0 {
			file.Observations = append(file.Observations, o)
		}
		return err
	}
	file.Tally, err = source.Walk(func() error { return keep(l.row()) }, func(o *sidefeed.Object) error { return keep(fromObject(o)) })
	if err != nil {
		return nil, err
	}
	if l.dropped > 0 {
		file.Notes = append(file.Notes, fmt.Sprintf("%v; %d such values count as missing", l.firstDropped, l.dropped))
	}
	if _, offset := time.Now().In(source.Location).Zone(); (l.isAPI || l.isPortal) && offset != 9*3600 {
		file.Notes = append(file.Notes, fmt.Sprintf("%s: Korean weather is in Korean time, but was read in %s; see --tz", source.Name, source.Location))
	}
	return file, nil
}
