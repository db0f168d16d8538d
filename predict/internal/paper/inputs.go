package paper

import (
	"errors"
	"math"
	"slices"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

// Window is T, the number of past hours that MG-TAR, DF-TAR and TA-STAN read.
const Window = 12

// calendarWidth holds the hour's sine and cosine, the weekdays and the holiday.
const calendarWidth = 2 + 7 + 1

// Check reports whether stored scales fit a model.
func (s Scales) Check(config model.Config) error {
	misfit := func(scale Scale) bool { return len(scale.Zones) != config.Zones }
	if len(s.Features) != len(config.Features) || slices.ContainsFunc(s.Features, misfit) || misfit(s.Risk) ||
		len(s.Start) != config.Zones || s.Risk.Mean <= 0 {
		return errors.New("its scales do not fit its zones and features")
	}
	return nil
}

// Inputs reads some groups of hourly inputs from samples, scaled. Whatever is
// missing reads as usual for its zone and hour of day.
type Inputs struct {
	scales         Scales
	zones          int
	standard       bool
	risk, calendar bool
	features       []int
	values         []float32
}

// NewInputs returns a reader of those of the groups that the model has.
func NewInputs(config model.Config, scales Scales, scaling string, groups ...string) *Inputs {
	has := func(group string) bool { return slices.Contains(groups, group) && config.Uses(group) }
	return &Inputs{
		scales: scales, zones: config.Zones, standard: scaling == Standard,
		risk: has(model.Risk), calendar: has(model.Calendar), features: config.FeaturesOf(groups...),
	}
}

// Width is F: the risk, the features, then the calendar. It may be 0.
func (in *Inputs) Width() int {
	width := len(in.features)
	if in.risk {
		width++
	}
	if in.calendar {
		width += calendarWidth
	}
	return width
}

// AppendHour appends all zones of one hour, [N, F]. The offset is that of
// [model.Sample.Moment]; of the hours ahead, only the calendar is known.
func (in *Inputs) AppendHour(values []float32, s *model.Sample, offset int) []float32 {
	moment, dated := s.Moment(offset)
	var calendar [calendarWidth]float32
	if dated {
		sin, cos := math.Sincos(2 * math.Pi * float64(moment.Hour) / 24)
		calendar[0], calendar[1], calendar[2+moment.Weekday] = float32(sin), float32(cos), 1
		if moment.Holiday {
			calendar[calendarWidth-1] = 1
		}
	}
	put := func(scale *Scale, zone int, value float32) {
		if model.Missing(value) {
			if value = scale.Zones[zone]; dated {
				value += scale.Hours[moment.Hour]
			}
		}
		values = append(values, scale.apply(value, in.standard))
	}
	for zone := range in.zones {
		if in.risk {
			put(&in.scales.Risk, zone, s.Risk(-offset, zone))
		}
		for _, f := range in.features {
			put(&in.scales.Features[f], zone, s.Value(f, -offset, zone))
		}
		if in.calendar {
			values = append(values, calendar[:]...)
		}
	}
	return values
}

// Hours returns [B, to−from, N, F] for the offsets from one up to, but without,
// another. The values last until the next call.
func (in *Inputs) Hours(samples []model.Sample, from, to int) []float32 {
	in.values = in.values[:0]
	for b := range samples {
		for offset := from; offset < to; offset++ {
			in.values = in.AppendHour(in.values, &samples[b], offset)
		}
	}
	return in.values
}

// Past returns the last hours as [B, T, N, F], or nil if F is 0.
func (in *Inputs) Past(t *nn.Tape, samples []model.Sample) *nn.Tensor {
	if in.Width() == 0 {
		return nil
	}
	return t.Input(in.Hours(samples, -Window, 0), len(samples), Window, in.zones, in.Width())
}

// Targets returns the risk that followed a batch and the weights of a loss, each
// [B, H, N]. The weights are 0 where the risk is unknown. They divide by the mean
// risk, or the gradients of a quiet city would vanish beside Adam's epsilon.
func (s Scales) Targets(t *nn.Tape, batch model.Batch) (risk, weight *nn.Tensor) {
	samples, zones := len(batch.Samples), len(s.Risk.Zones)
	steps := len(batch.Targets) / (samples * zones)
	return t.Input(batch.Targets, samples, steps, zones), t.Scale(t.Input(batch.Weights, samples, steps, zones), 1/s.Risk.Mean)
}
