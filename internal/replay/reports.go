package replay

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/topics"
	"tachostream/internal/weather"
	"tachostream/stream"
)

// Reports holds the accidents and weather of files, ready to send.
type Reports struct {
	AccidentOptions accidents.Options
	WeatherOptions  weather.Options
	// The files to load. Take adds to them.
	AccidentFiles, WeatherFiles []string
	// Partial says that the accident files do not hold all accidents of their days.
	Partial bool

	accidents []accidents.Message
	markers   []accidents.Message
	weather   []weather.Observation
}

// Take lists a file for Load if it holds accidents or weather.
func (r *Reports) Take(path string) bool {
	switch {
	case accidents.Recognise(path, r.AccidentOptions):
		r.AccidentFiles = append(r.AccidentFiles, path)
	case weather.Recognise(path, r.WeatherOptions):
		r.WeatherFiles = append(r.WeatherFiles, path)
	default:
		return false
	}
	return true
}

// Load reads the files, and writes to notes what it made of each.
func (r *Reports) Load(notes io.Writer) error {
	remark := func(remarks []string) {
		for _, text := range remarks {
			fmt.Fprintln(notes, text)
		}
	}
	var all accidents.Ledger
	for _, path := range r.AccidentFiles {
		file, err := accidents.ReadFile(path, r.AccidentOptions)
		if err != nil {
			return err
		}
		remark(file.Remarks())
		if _, err := all.ApplyFile(file); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		r.accidents = append(r.accidents, file.Messages...)
		if marker, ok := file.Marker(r.AccidentOptions.Table.Location); ok && !r.Partial {
			fmt.Fprintf(notes, "%s: taken as all accidents up to %s; if it holds only some, such as corrections, use --partial\n", path, marker.CompleteUntil.Format(time.RFC3339))
			r.markers = append(r.markers, marker)
		}
	}
	for _, path := range r.WeatherFiles {
		file, err := weather.ReadFile(path, r.WeatherOptions)
		if err != nil {
			return err
		}
		remark(file.Remarks())
		r.weather = append(r.weather, file.Observations...)
	}
	return nil
}

// Send publishes the weather, the accidents, and last the markers that say
// which days the accident files cover.
func (r *Reports) Send(ctx context.Context, client *stream.Client, names topics.Names) error {
	if err := publishAll(ctx, client, names.Weather, r.weather, (*weather.Observation).Key); err != nil {
		return err
	}
	if err := publishAll(ctx, client, names.Accidents, r.accidents, (*accidents.Message).Key); err != nil {
		return err
	}
	return publishAll(ctx, client, names.Accidents, r.markers, (*accidents.Message).Key)
}

func publishAll[T any](ctx context.Context, client *stream.Client, topic string, items []T, key func(*T) []byte) error {
	const batch = 10_000
	var messages []stream.Message
	for i := range items {
		value, err := json.Marshal(items[i])
		if err != nil {
			return err
		}
		if messages = append(messages, stream.Message{Topic: topic, Key: key(&items[i]), Value: value}); len(messages) == batch || i == len(items)-1 {
			if err := client.Publish(ctx, messages); err != nil {
				return err
			}
			messages = messages[:0]
		}
	}
	return nil
}

// PrintBooks writes what was sent.
func (r *Reports) PrintBooks(w io.Writer, names topics.Names) {
	if len(r.AccidentFiles) > 0 {
		fmt.Fprintf(w, "accidents: %d sent to %s\n", len(r.accidents), names.Accidents)
	}
	if len(r.WeatherFiles) > 0 {
		fmt.Fprintf(w, "weather:   %d reports sent to %s\n", len(r.weather), names.Weather)
	}
}
