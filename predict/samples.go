package predict

import (
	"context"
	"fmt"
	"slices"
	"time"

	"tachostream/predict/internal/baserate"
	"tachostream/predict/internal/model"
)

// This file is the one way from a dataset to a model's inputs, for training,
// evaluation and live forecasts alike.

// history returns a dataset in the model's order of zones and features, and the
// position in the dataset of each of the model's zones.
func (m *Model) history(d *Dataset) (*model.History, []int, error) {
	if err := d.check(); err != nil {
		return nil, nil, err
	}
	places, err := m.matchZones(d.Zones)
	if err != nil {
		return nil, nil, err
	}
	history := &model.History{
		Hours: d.hours, Zones: len(places), Features: m.header.Config.Features,
		Risk:     reorder(d.Risk.slice(0, d.SettledHours()), places),
		Calendar: m.calendar(d),
	}
	if d.RiskDefinition != m.header.RiskDefinition && slices.ContainsFunc(history.Risk, isPositive) {
		return nil, nil, fmt.Errorf("the model defines risk as %q and the data as %q; train a model on data of this kind", m.header.RiskDefinition, d.RiskDefinition)
	}
	for _, feature := range history.Features {
		history.Values = append(history.Values, reorder(d.series[feature.Name], places))
	}
	return history, places, nil
}

func isPositive(risk float32) bool { return risk > 0 }

func reorder(s *Series, places []int) []float32 {
	if s == nil {
		return nil
	}
	if s.width == 1 || slices.IsSorted(places) {
		return s.values
	}
	values := make([]float32, 0, len(s.values))
	for row := range slices.Chunk(s.values, s.width) {
		for _, place := range places {
			values = append(values, row[place])
		}
	}
	return values
}

// calendar places a dataset's hours in the time zone of the model, with the
// holidays that either of them knows.
func (m *Model) calendar(d *Dataset) func(hour int) model.Moment {
	dateOf := func(t time.Time) [2]int { return [2]int{t.Year(), t.YearDay()} }
	holidays := map[[2]int]bool{}
	for _, text := range slices.Concat(m.header.Holidays, d.Holidays) {
		day, _ := time.Parse(time.DateOnly, text) // checked with the dataset
		holidays[dateOf(day)] = true
	}
	place := func(hour int) model.Moment {
		t := d.Time(hour).In(m.location)
		return model.Moment{Hour: t.Hour(), Weekday: t.Weekday(), Holiday: holidays[dateOf(t)]}
	}
	known := make([]model.Moment, d.hours+m.header.Config.Horizon)
	for hour := range known {
		known[hour] = place(hour)
	}
	return func(hour int) model.Moment {
		if hour >= 0 && hour < len(known) {
			return known[hour]
		}
		return place(hour)
	}
}

// walker moves forward through a history. It counts each hour's accidents into
// its base rate only once they lie in the past and have been reported.
type walker struct {
	config  model.Config
	history *model.History
	start   time.Time
	delay   int
	// blind is the number of latest hours whose risk the model does not read. One
	// trained for late reports has not learnt what to make of early ones.
	blind   int
	tally   *baserate.Tally
	counted int
}

func (m *Model) walk(d *Dataset, history *model.History, delay int) *walker {
	return &walker{
		config: m.header.Config, history: history, start: d.Start,
		delay: delay, blind: max(delay, m.header.DelayHours), tally: m.header.BaseRate.Clone(),
	}
}

func (w *walker) time(hour int) time.Time { return w.start.Add(time.Duration(hour) * time.Hour) }

func (w *walker) countUntil(hour int) {
	zones := w.history.Zones
	for ; w.counted < min(hour, len(w.history.Risk)/zones); w.counted++ {
		w.tally.Add(w.time(w.counted), w.history.Calendar(w.counted), w.history.Risk[w.counted*zones:][:zones])
	}
}

// sample returns the view from an origin, as yet without its base rate.
func (w *walker) sample(origin int) model.Sample {
	sample := w.history.Sample(origin)
	sample.Delay, sample.Hidden = w.blind, sample.Hidden.With(w.config.Without...)
	return sample
}

// addBase gives a sample its base rate. Origins must not go back.
func (w *walker) addBase(sample *model.Sample) *baserate.Rates {
	origin := sample.Origin
	w.countUntil(origin - w.delay)
	rates := w.tally.Fit(w.time(origin), w.config.Neighbours)
	sample.Base = make([]float32, 0, w.config.Horizon*w.config.Zones)
	for step := range w.config.Horizon {
		moment := w.history.Calendar(origin + step)
		for zone := range w.config.Zones {
			sample.Base = append(sample.Base, float32(rates.At(zone, moment)))
		}
	}
	return rates
}

func (w *walker) addBases(ctx context.Context, samples []model.Sample) error {
	for i := 0; i < len(samples) && ctx.Err() == nil; i++ {
		w.addBase(&samples[i])
	}
	return ctx.Err()
}

// span is the hours from one up to, but without, another.
type span struct{ from, to int }

func (s span) len() int { return max(s.to-s.from, 0) }

// samples returns those origins of a span that have a known risk ahead.
func (w *walker) samples(origins span) []model.Sample {
	var samples []model.Sample
	for origin := origins.from; origin < origins.to; origin++ {
		risk, zones := w.history.Risk, w.history.Zones
		ahead := risk[min(origin*zones, len(risk)):min((origin+w.config.Horizon)*zones, len(risk))]
		if slices.ContainsFunc(ahead, isKnown) {
			samples = append(samples, w.sample(origin))
		}
	}
	return samples
}

func isKnown(risk float32) bool { return !model.Missing(risk) }

// reported returns the hours from the first to the last with a settled risk.
func (d *Dataset) reported() span {
	risk := d.Risk.slice(0, d.SettledHours()).values
	first := slices.IndexFunc(risk, isKnown)
	if first < 0 {
		return span{}
	}
	last := len(risk) - 1
	for !isKnown(risk[last]) {
		last--
	}
	return span{first / len(d.Zones), last/len(d.Zones) + 1}
}
