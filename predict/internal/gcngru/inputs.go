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
	// contextWidth is C: the calendar of the first and of the last hour ahead.
	contextWidth = 2 * calendarWidth
	// maxInput limits inputs, in standard deviations.
	maxInput = 4
)

// encoder turns samples into the network's inputs. For each zone and hour they
// are the features, the risk, the masks and the calendar; 0 is usual or unknown.
type encoder struct {
	scalers
	config model.Config
	width  int // F
	// neighbours is empty for each zone if the graph is left out.
	neighbours [][]int
	// shares holds each feature's part in the mask of its group.
	shares []float32

	// The rest is reused. own is one sample's inputs, [T, N, F], of which only the
	// zones in needed are filled.
	own, past, context []float32
	needed             []int
	isNeeded           []bool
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
	if e.neighbours = config.Neighbours; !config.Uses("graph") {
		e.neighbours = make([][]int, config.Zones)
	}
	for _, feature := range config.Features {
		e.shares = append(e.shares, 1/float32(len(config.FeaturesOf(feature.Group))))
	}
	e.own, e.isNeeded = make([]float32, window*config.Zones*e.width), make([]bool, config.Zones)
	return e, nil
}

// at returns the inputs of a zone, some hours back, in own.
func (e *encoder) at(back, zone int) []float32 {
	return e.own[((window-back)*e.config.Zones+zone)*e.width:][:e.width]
}

// encode returns past [T, R, 2F] and context [R, C] for some zones of each sample.
// They last until the next call.
//
// Inputs need no gradient, so the graph convolution's mean over neighbours is
// taken here, and only for the zones asked for.
func (e *encoder) encode(samples []model.Sample, zones []int32) (past, context []float32) {
	rows, each := len(zones), len(zones)/len(samples)
	size := window * rows * 2 * e.width
	e.past, e.context = slices.Grow(e.past[:0], size)[:size], e.context[:0]
	for b := range samples {
		picked := zones[b*each:][:each]
		e.need(picked)
		e.fill(&samples[b])
		for back := window; back >= 1; back-- {
			for i, zone := range picked {
				e.gather(e.past[((window-back)*rows+b*each+i)*2*e.width:][:2*e.width], back, int(zone))
			}
		}
		var ahead [contextWidth]float32
		putCalendar(ahead[:], &samples[b], 0)
		putCalendar(ahead[calendarWidth:], &samples[b], e.config.Horizon-1)
		for range picked {
			e.context = append(e.context, ahead[:]...)
		}
	}
	return e.past, e.context
}

// need lists, in order, some zones and their neighbours.
func (e *encoder) need(zones []int32) {
	clear(e.isNeeded)
	for _, zone := range zones {
		e.isNeeded[zone] = true
		for _, neighbour := range e.neighbours[zone] {
			e.isNeeded[neighbour] = true
		}
	}
	e.needed = e.needed[:0]
	for zone, is := range e.isNeeded {
		if is {
			e.needed = append(e.needed, zone)
		}
	}
}

// gather writes a zone's inputs, then their mean over it and its neighbours.
func (e *encoder) gather(both []float32, back, zone int) {
	mean := both[e.width:]
	copy(both, e.at(back, zone))
	copy(mean, both)
	for _, neighbour := range e.neighbours[zone] {
		for i, value := range e.at(back, neighbour)[:len(mean)] {
			mean[i] += value
		}
	}
	share := 1 / float32(1+len(e.neighbours[zone]))
	for i := range mean {
		mean[i] *= share
	}
}

// fill writes the needed zones of one sample to own.
func (e *encoder) fill(s *model.Sample) {
	for back := 1; back <= window; back++ {
		for _, zone := range e.needed {
			clear(e.at(back, zone))
		}
	}
	for f := range e.config.Features {
		e.fillFeature(s, f)
	}
	riskAt := len(e.config.Features)
	riskMask := riskAt + 1 + slices.Index(maskedGroups, model.Risk)
	for back := 1; back <= window; back++ {
		var calendar [calendarWidth]float32
		putCalendar(calendar[:], s, -back)
		for _, zone := range e.needed {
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
	whole.Hidden = 0
	fleet := float32(1)
	if kind == volume {
		fleet = e.fleetSize(&whole, f)
	}
	mask := len(e.config.Features) + 1 + slices.Index(maskedGroups, feature.Group)
	for back := 1; back <= window; back++ {
		values, exposures := s.Row(f, back), noExposure
		if kind == rate && e.Exposure >= 0 {
			exposures = whole.Row(e.Exposure, back)
		}
		if values == nil || exposures == nil {
			continue
		}
		moment, _ := whole.Moment(-back)
		for _, zone := range e.needed {
			departure := scaler.departure(kind, moment.Hour, zone, inZone(values, zone)/fleet, inZone(exposures, zone))
			if !model.Missing(departure) {
				inputs := e.at(back, zone)
				inputs[f] = min(max((departure-scaler.Centre)/scaler.Spread, -maxInput), maxInput)
				inputs[mask] += e.shares[f]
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
