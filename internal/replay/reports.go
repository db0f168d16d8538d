package replay

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"tachostream/internal/accidents"
	"tachostream/internal/fileset"
	"tachostream/internal/sidefeed"
	"tachostream/internal/topics"
	"tachostream/internal/weather"
	"tachostream/stream"
)

// Reports holds the accidents and weather of files, ready to send.
type Reports struct {
	AccidentOptions, WeatherOptions sidefeed.Options
	// Partial says that the accident files do not hold all accidents of their days.
	Partial bool
	// Note gets what was made of each file.
	Note func(string)

	ledger                   accidents.Ledger
	accidents, markers       []accidents.Message
	weather                  []weather.Observation
	hasAccidents, hasWeather bool
}

// Load reads the files that the user has named as accidents and as weather.
func (r *Reports) Load(ctx context.Context, accidentPaths, weatherPaths []string) error {
	if err := sidefeed.Each(ctx, accidentPaths, r.Note, r.readAccidents); err != nil {
		return err
	}
	return sidefeed.Each(ctx, weatherPaths, r.Note, r.readWeather)
}

// Take reads a file if it holds accidents or weather, and reports whether it does.
func (r *Reports) Take(from fileset.File) (bool, error) {
	switch {
	case accidents.Recognise(from, r.AccidentOptions):
		return true, r.readAccidents(from)
	case weather.Recognise(from, r.WeatherOptions):
		return true, r.readWeather(from)
	}
	return false, nil
}

func (r *Reports) readAccidents(from fileset.File) error {
	file, err := accidents.Read(from, r.AccidentOptions)
	if err != nil {
		return err
	}
	r.remark(&file.Tally)
	if _, err := r.ledger.ApplyFile(file); err != nil {
		return fmt.Errorf("%s: %w", from.Name, err)
	}
	r.accidents, r.hasAccidents = append(r.accidents, file.Messages...), true
	if marker, ok := file.Marker(r.AccidentOptions.Table.Location); ok && !r.Partial {
		r.Note(fmt.Sprintf("%s: taken as all accidents up to %s; if it holds only some, such as corrections, use --partial", from.Name, marker.CompleteUntil.Format(time.RFC3339)))
		r.markers = append(r.markers, marker)
	}
	return nil
}

func (r *Reports) readWeather(from fileset.File) error {
	file, err := weather.Read(from, r.WeatherOptions)
	if err != nil {
		return err
	}
	r.remark(&file.Tally)
	r.weather, r.hasWeather = append(r.weather, file.Observations...), true
	return nil
}

func (r *Reports) remark(tally *sidefeed.Tally) {
	for _, text := range tally.Remarks() {
		r.Note(text)
	}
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
	if r.hasAccidents {
		fmt.Fprintf(w, "accidents: %d sent to %s\n", len(r.accidents), names.Accidents)
	}
	if r.hasWeather {
		fmt.Fprintf(w, "weather:   %d reports sent to %s\n", len(r.weather), names.Weather)
	}
}
