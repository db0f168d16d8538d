package gcngru

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"time"

	"tachostream/predict/internal/model"
)

// maskedGroups each have an input that says how much of them is known.
var maskedGroups = []string{model.Offences, model.Traffic, model.Vehicles, model.Weather, model.Risk}

const (
	calendarWidth = 4
	// maxInput limits inputs, in standard deviations.
	maxInput = 4
)

// encoder turns samples into the network's inputs. For each zone and hour they
// are the features, the risk, the masks and the calendar; 0 is usual or unknown.
type encoder struct {
	scalers
	config   model.Config
	width    int // F
	allZones []int
	// own is one sample's inputs, [T, N, F]. It and past are reused.
	own, past []float32
}

func newEncoder(config model.Config, state json.RawMessage) (*encoder, error) {
	e := &encoder{config: config, width: len(config.Features) + 1 + len(maskedGroups) + calendarWidth}
	if err := json.Unmarshal(state, &e.scalers); err != nil {
		return nil, err
	}
	if len(e.Features) != len(config.Features) || e.Exposure >= len(e.Features) ||
		slices.ContainsFunc(e.Features, func(s scaler) bool { return len(s.Zones) != config.Zones }) {
		return nil, errors.New("its scalers do not fit its zones and features")
	}
	for zone := range config.Zones {
		e.allZones = append(e.allZones, zone)
	}
	e.own = make([]float32, window*config.Zones*e.width)
	return e, nil
}

func (e *encoder) contextWidth() int { return 2 * calendarWidth }

// at returns the inputs of a zone, some hours back, in own.
func (e *encoder) at(back, zone int) []float32 {
	return e.own[((window-back)*e.config.Zones+zone)*e.width:][:e.width]
}

// encode returns past [T, R, 2F] and context [R, C] for some zones of each sample.
//
// Inputs need no gradient, so the graph convolution's mean over neighbours is
// taken here, and only for the zones asked for.
func (e *encoder) encode(samples []model.Sample, zones [][]int, rows int) (past, context []float32) {
	size := window * rows * 2 * e.width
	e.past = slices.Grow(e.past[:0], size)[:size]
	row := 0
	for b := range samples {
		e.fill(&samples[b])
		var ahead [2 * calendarWidth]float32
		putCalendar(ahead[:], &samples[b], 0)
		putCalendar(ahead[calendarWidth:], &samples[b], e.config.Horizon-1)
		for _, zone := range zones[b] {
			for back := window; back >= 1; back-- {
				e.gather(e.past[((window-back)*rows+row)*2*e.width:][:2*e.width], back, zone)
			}
			context = append(context, ahead[:]...)
			row++
		}
	}
	return e.past, context
}

// gather writes a zone's inputs, then their mean over it and its neighbours.
func (e *encoder) gather(both []float32, back, zone int) {
	mean := both[e.width:]
	copy(both, e.at(back, zone))
	copy(mean, both)
	if !e.config.Uses("graph") {
		return
	}
	for _, neighbour := range e.config.Neighbours[zone] {
		for i, value := range e.at(back, neighbour) {
			mean[i] += value
		}
	}
	share := 1 / float32(1+len(e.config.Neighbours[zone]))
	for i := range mean {
		mean[i] *= share
	}
}

// fill writes all zones of one sample to own.
func (e *encoder) fill(s *model.Sample) {
	clear(e.own)
	for f := range e.config.Features {
		e.fillFeature(s, f)
	}
	riskAt := len(e.config.Features)
	riskMask := riskAt + 1 + slices.Index(maskedGroups, model.Risk)
	for back := 1; back <= window; back++ {
		var calendar [calendarWidth]float32
		putCalendar(calendar[:], s, -back)
		for zone := range e.config.Zones {
			inputs := e.at(back, zone)
			copy(inputs[e.width-calendarWidth:], calendar[:])
			if risk := s.Risk(back, zone); !model.Missing(risk) {
				inputs[riskAt], inputs[riskMask] = (e.Risk.robust(risk)-e.Risk.Mean)/e.Risk.Cap, 1
			}
		}
	}
}

func (e *encoder) fillFeature(s *model.Sample, f int) {
	feature, scaler := e.config.Features[f], &e.Features[f]
	kind := kindOf(feature)
	// Hiding the traffic as an input leaves it as the measure of the offences.
	whole := *s
	whole.Hidden = nil
	fleet := float32(1)
	if kind == volume {
		fleet = e.fleetSize(&whole, f)
	}
	mask := len(e.config.Features) + 1 + slices.Index(maskedGroups, feature.Group)
	share := 1 / float32(len(e.config.FeaturesOf(feature.Group)))
	for back := 1; back <= window; back++ {
		values, exposures := s.Row(f, back), noExposure
		if kind == rate && e.Exposure >= 0 {
			exposures = whole.Row(e.Exposure, back)
		}
		if values == nil || exposures == nil {
			continue
		}
		moment, _ := whole.Moment(-back)
		for zone := range e.config.Zones {
			departure := scaler.departure(kind, moment.Hour, zone, inZone(values, zone)/fleet, inZone(exposures, zone))
			if !model.Missing(departure) {
				inputs := e.at(back, zone)
				inputs[f] = min(max((departure-scaler.Centre)/scaler.Spread, -maxInput), maxInput)
				inputs[mask] += share
			}
		}
	}
}

var noExposure = []float32{1}

// inZone reads a row that may be city-wide.
func inZone(row []float32, zone int) float32 { return row[min(zone, len(row)-1)] }

// fleetSize compares a volume with usual, over the whole city and window.
func (e *encoder) fleetSize(s *model.Sample, f int) float32 {
	var size ratio
	for back := 1; back <= window; back++ {
		values := s.Row(f, back)
		if values == nil {
			continue
		}
		moment, _ := s.Moment(-back)
		for zone, usual := range e.Features[f].Zones {
			if value := inZone(values, zone); !model.Missing(value) {
				size.add(value, usual*e.Features[f].Hours[moment.Hour])
			}
		}
	}
	if size.values == 0 {
		return 1
	}
	return float32(size.or(1))
}

func putCalendar(inputs []float32, s *model.Sample, offset int) {
	moment, ok := s.Moment(offset)
	if !ok {
		return
	}
	sin, cos := math.Sincos(2 * math.Pi * float64(moment.Hour) / 24)
	inputs[0], inputs[1] = float32(sin), float32(cos)
	if moment.Weekday == time.Saturday || moment.Weekday == time.Sunday {
		inputs[2] = 1
	}
	if moment.Holiday {
		inputs[3] = 1
	}
}
