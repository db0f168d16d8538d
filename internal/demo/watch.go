package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"tachostream/internal/message"
	"tachostream/internal/topics"
	"tachostream/predict"
	"tachostream/stream"
)

// watcher reads the output topics as any consumer would, and tells what it sees.
type watcher struct {
	kafka    *stream.Client
	topics   topics.Names
	location *time.Location
	out      io.Writer

	offences, forecasts atomic.Int64
	latestOffence       atomic.Pointer[message.Offence]
}

func (w *watcher) followOffences(ctx context.Context) error {
	_, err := w.kafka.Follow(ctx, w.topics.Offences, nil, func(m *stream.Message) error {
		offence := new(message.Offence)
		if err := json.Unmarshal(m.Value, offence); err != nil {
			return fmt.Errorf("reading %s: %w", m.Topic, err)
		}
		w.latestOffence.Store(offence)
		w.offences.Add(1)
		return nil
	})
	return err
}

func (w *watcher) followForecasts(ctx context.Context, zones int) error {
	var riskiest [3]string
	_, err := w.kafka.Follow(ctx, w.topics.Risk, nil, func(m *stream.Message) error {
		var forecast predict.Forecast
		if err := json.Unmarshal(m.Value, &forecast); err != nil {
			return fmt.Errorf("reading %s: %w", m.Topic, err)
		}
		next := forecast.Steps[0]
		if next.Rank <= len(riskiest) {
			riskiest[next.Rank-1] = fmt.Sprintf("%s %.0f%%", forecast.ZoneName, 100**next.Probability)
		}
		if w.forecasts.Add(1)%int64(zones) == 0 {
			w.tell(next.Hour, riskiest[:])
		}
		return nil
	})
	return err
}

func (w *watcher) tell(hour time.Time, riskiest []string) {
	fmt.Fprintf(w.out, "%s  forecast: an accident is likeliest in %s\n", hour.In(w.location).Format("Mon 15:04"), strings.Join(riskiest, ", "))
	if o := w.latestOffence.Load(); o != nil {
		fmt.Fprintf(w.out, "           %d offences so far; the latest: %s by %s %s, %g %s against %g\n",
			w.offences.Load(), o.Kind, o.VehicleClass, o.VehicleID, o.Peak, o.Unit, o.Threshold)
	}
}

func (w *watcher) conclude(mustHaveSeen bool) error {
	offences, forecasts := w.offences.Load(), w.forecasts.Load()
	fmt.Fprintf(w.out, "Read %d offences from %s and %d forecasts from %s, all simulated.\n", offences, w.topics.Offences, forecasts, w.topics.Risk)
	if mustHaveSeen && (offences == 0 || forecasts == 0) {
		return errors.New("the time was up before both offences and forecasts had come; give a longer --for, such as 30s")
	}
	return nil
}
