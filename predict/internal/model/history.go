package model

import (
	"math"
	"time"
)

var nan = float32(math.NaN())

// Missing reports whether a value is unknown.
func Missing(value float32) bool { return math.IsNaN(float64(value)) }

// Moment is the place of an hour in the local calendar.
type Moment struct {
	Hour    int // 0 to 23
	Weekday time.Weekday
	Holiday bool
}

// History is a run of hours in their own units, with NaN for what is missing.
type History struct {
	Hours, Zones int
	Features     []Feature
	// Values holds, for each feature, [Hours, N], or [Hours] if it is city-wide,
	// or nil if it is missing throughout.
	Values [][]float32
	// Risk is [settled hours, N]. It may end before Hours.
	Risk []float32
	// Calendar places an hour, which may lie outside the history.
	Calendar func(hour int) Moment
}

// At returns a feature's value, or NaN, also outside the history.
func (h *History) At(feature, hour, zone int) float32 {
	values := h.Values[feature]
	switch {
	case hour < 0 || hour >= h.Hours || values == nil:
		return nan
	case len(values) == h.Hours:
		return values[hour]
	}
	return values[hour*h.Zones+zone]
}

// RiskAt returns the risk of an hour, or NaN if it is not settled.
func (h *History) RiskAt(hour, zone int) float32 {
	if i := hour*h.Zones + zone; hour >= 0 && i < len(h.Risk) {
		return h.Risk[i]
	}
	return nan
}

// Sample returns what is known when an hour begins.
func (h *History) Sample(origin int) Sample { return Sample{history: h, Origin: origin} }

// Sample is the view from one origin. Past hours are counted back from it: 1 is
// the hour that has just ended. Any input may be NaN, at any time: a live system
// starts with no history, and its accident reports come days late.
type Sample struct {
	history *History
	Origin  int
	// Base is the statistical base rate of the hours ahead, [H, N]. In
	// training, only a model with CorrectsBase has it.
	Base []float32
	// Delay is the number of latest hours whose accidents are not yet reported.
	Delay int
	// Hidden holds the groups that read as missing.
	Hidden GroupSet
}

// Value returns a feature, by its position in Config.Features, or NaN.
func (s *Sample) Value(feature, back, zone int) float32 {
	if back < 1 || s.Hidden.Has(s.history.Features[feature].Group) {
		return nan
	}
	return s.history.At(feature, s.Origin-back, zone)
}

// Row returns a feature for all zones, [N], or its one value if it is city-wide.
// It is nil if the whole hour is missing. The caller must not change it.
func (s *Sample) Row(feature, back int) []float32 {
	h, hour := s.history, s.Origin-back
	if back < 1 || hour < 0 || hour >= h.Hours || h.Values[feature] == nil || s.Hidden.Has(h.Features[feature].Group) {
		return nil
	}
	width := len(h.Values[feature]) / h.Hours
	return h.Values[feature][hour*width:][:width]
}

// Risk returns the risk of a past hour, or NaN.
func (s *Sample) Risk(back, zone int) float32 {
	if back <= s.Delay || s.Hidden.Has(Risk) {
		return nan
	}
	return s.history.RiskAt(s.Origin-back, zone)
}

// Moment places an hour: 0 is the first hour ahead and -1 the last one past.
// When the calendar is hidden, ok is false and the inputs should be left zero.
func (s *Sample) Moment(offset int) (moment Moment, ok bool) {
	if s.Hidden.Has(Calendar) {
		return Moment{}, false
	}
	return s.history.Calendar(s.Origin + offset), true
}

// MeanAndSpread returns the mean and standard deviation of the values that are
// not missing. The spread of a constant is given as 1, to be safe to divide by.
func MeanAndSpread(values []float32) (mean, spread float64) {
	var count, squares float64
	for _, value := range values {
		if !Missing(value) {
			count++
			before := float64(value) - mean
			mean += before / count
			squares += before * (float64(value) - mean)
		}
	}
	if squares < 1e-12*count || count == 0 {
		return mean, 1
	}
	return mean, math.Sqrt(squares / count)
}
