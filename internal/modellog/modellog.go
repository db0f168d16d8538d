// Package modellog keeps a deployment's models, and the record of which one is in
// force, on a topic. Every forecaster sees it, and it outlives Redis.
package modellog

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"tachostream/internal/topics"
	"tachostream/predict"
	"tachostream/stream"
)

const (
	schemaVersion = 1
	// A model file is sent in parts that fit any broker's message limit.
	partBytes   = 512 << 10
	eventPrefix = "event/"
)

// What can happen to a model.
const (
	Started    = "started"     // the service was started with it, or with none
	Chosen     = "chosen"      // by a user
	Promoted   = "promoted"    // it was retrained, and did better
	Rejected   = "rejected"    // it was retrained, and did not; its file is not kept
	RolledBack = "rolled_back" // the model before it is in force again
)

// Event is one entry of the log.
type Event struct {
	SchemaVersion int       `json:"schema_version"`
	Action        string    `json:"action"`
	At            time.Time `json:"at"`
	ModelID       string    `json:"model_id"` // empty for no model
	Name          string    `json:"name,omitempty"`
	Parts         int       `json:"parts,omitempty"` // of the file, if it comes just before
	Trial         *Trial    `json:"trial,omitempty"`
}

// Trial compares a retrained model with its rival on hours that neither has seen.
type Trial struct {
	// Hour is the newest closed hour at the time.
	Hour          time.Time `json:"hour"`
	From          time.Time `json:"from"`
	Until         time.Time `json:"until"`
	Deviance      float64   `json:"deviance"`
	Rival         string    `json:"rival"` // a model's id, or "seasonal"
	RivalDeviance float64   `json:"rival_deviance"`
}

// Log is a view of the topic, for one goroutine.
type Log struct {
	kafka   *stream.Client
	topic   string
	offsets []int64
	// Events holds what has been read, oldest first.
	Events []Event
	// inForce holds the models to roll back through; the last is the current one.
	inForce []string
}

// New returns a view that has read nothing yet.
func New(kafka *stream.Client, names topics.Names) *Log {
	return &Log{kafka: kafka, topic: names.Models}
}

// CatchUp reads the log to its end.
func (l *Log) CatchUp(ctx context.Context) (err error) {
	l.offsets, err = l.kafka.Scan(ctx, l.topic, l.offsets, func(m *stream.Message) error {
		if !strings.HasPrefix(string(m.Key), eventPrefix) {
			return nil
		}
		var event Event
		if err := json.Unmarshal(m.Value, &event); err != nil || event.SchemaVersion != schemaVersion {
			return fmt.Errorf("%s, offset %d: not an event of format version %d; upgrade tacho if a later release wrote it", l.topic, m.Offset, schemaVersion)
		}
		l.apply(event)
		return nil
	})
	return err
}

// A lost acknowledgement can repeat an event, which must then change nothing.
func (l *Log) apply(event Event) {
	switch event.Action {
	case RolledBack:
		if event.ModelID != l.Current() || len(l.inForce) == 0 {
			return
		}
		l.inForce = l.inForce[:len(l.inForce)-1]
	case Started, Chosen, Promoted:
		if event.ModelID != l.Current() {
			l.inForce = append(l.inForce, event.ModelID)
		}
	}
	l.Events = append(l.Events, event)
}

// Current returns the id of the model in force, or "".
func (l *Log) Current() string {
	if len(l.inForce) == 0 {
		return ""
	}
	return l.inForce[len(l.inForce)-1]
}

// Last returns the newest event with one of the actions, or the zero event.
func (l *Log) Last(actions ...string) Event {
	for _, event := range slices.Backward(l.Events) {
		if slices.Contains(actions, event.Action) {
			return event
		}
	}
	return Event{}
}

// Start puts the model of the service's flags in force, unless the last start
// had the same: then later promotions and choices stand.
func (l *Log) Start(ctx context.Context, model *predict.Model) error {
	id := ""
	if model != nil {
		id = model.ID()
	}
	if err := l.CatchUp(ctx); err != nil || l.Last(Started).ModelID == id {
		return err
	}
	return l.Record(ctx, Started, model, nil)
}

// RollBack returns to the model that was in force before the current one.
func (l *Log) RollBack(ctx context.Context) error {
	if len(l.inForce) == 0 {
		return errors.New("there is no model to roll back")
	}
	return l.write(ctx, nil, Event{Action: RolledBack, ModelID: l.Current()})
}

// Record adds an event about a model, which may be nil, and its file if that is needed.
func (l *Log) Record(ctx context.Context, action string, model *predict.Model, trial *Trial) error {
	event := Event{Action: action, Trial: trial}
	if model == nil {
		return l.write(ctx, nil, event)
	}
	event.ModelID, event.Name = model.ID(), model.Name()
	var parts []stream.Message
	if action != Rejected && l.parts(model.ID()) == 0 {
		file, err := model.MarshalBinary()
		if err != nil {
			return err
		}
		for part := range slices.Chunk(file, partBytes) {
			parts = append(parts, stream.Message{Key: []byte(partKey(model.ID(), len(parts))), Value: part})
		}
	}
	event.Parts = len(parts)
	return l.write(ctx, parts, event)
}

func (l *Log) write(ctx context.Context, parts []stream.Message, event Event) error {
	event.SchemaVersion, event.At = schemaVersion, time.Now().UTC().Truncate(time.Second)
	value, err := json.Marshal(event)
	if err != nil {
		return err
	}
	// Each event has a key of its own, so that compaction keeps them all.
	if _, err := l.kafka.PublishTo(ctx, l.topic, 0, append(parts, stream.Message{Key: []byte(eventPrefix + rand.Text()), Value: value})); err != nil {
		return err
	}
	return l.CatchUp(ctx)
}

func partKey(id string, part int) string { return fmt.Sprintf("file/%s/%d", id, part) }

func (l *Log) parts(id string) (parts int) {
	for _, event := range l.Events {
		if event.ModelID == id {
			parts = max(parts, event.Parts)
		}
	}
	return parts
}

// Load reads a model's file. The id "" gives no model.
func (l *Log) Load(ctx context.Context, id string) (*predict.Model, error) {
	if id == "" {
		return nil, nil
	}
	parts, places := make([][]byte, l.parts(id)), map[string]int{}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s holds no model %q; 'tacho model list' shows the ids", l.topic, id)
	}
	for part := range parts {
		places[partKey(id, part)] = part
	}
	_, err := l.kafka.Scan(ctx, l.topic, nil, func(m *stream.Message) error {
		if part, wanted := places[string(m.Key)]; wanted {
			parts[part] = slices.Clone(m.Value)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return predict.ParseModel(slices.Concat(parts...))
}
