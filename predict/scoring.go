package predict

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/score"
)

// Scores holds measures by name, such as "mse". One that has no value, like a
// recall where nothing happened, is absent.
type Scores map[string]float64

// Score forecasts from each hour between two times and returns the measures of
// the holdout protocol; a lower "deviance" is the best sign of a better model.
// The span must begin at TrainedUntil or later, and only its settled hours count.
// Forecasts learn of accidents as late as delay says.
func (m *Model) Score(ctx context.Context, d *Dataset, from, to time.Time, delay time.Duration) (Scores, error) {
	if from.Before(m.TrainedUntil()) {
		return nil, fmt.Errorf("model %s has seen the hours until %s; score it on later ones", m.id, m.TrainedUntil().Format(time.RFC3339))
	}
	first, _ := d.Hour(from.Add(time.Hour - time.Second))
	end, _ := d.Hour(to)
	end = min(max(end, 0), d.hours)
	holdout, _ := protocolOf(DefaultProtocol)
	sheet, err := m.test(ctx, d.Slice(0, end), holdout, span{max(first, 0), end}, max(TrainOptions{AccidentDelay: delay}.delayHours(), 0))
	if err != nil {
		return nil, err
	}
	return sheet.scores(), nil
}

// sheet gathers the scores of one model over the origins of a test.
type sheet struct {
	rules score.Rules
	// days holds the sums of each 24 origins.
	days score.Days
	// rounded and rush are kept only for the protocols that have them.
	rounded, rush score.Sums
	bins          [reliabilityBins]Bin
	// timeline holds each day's totals over the first step.
	timeline []Day
}

func (s *sheet) scores() Scores { return s.rules.Scores(s.rules.Pool(s.days)) }

// test forecasts from each origin, through the same code as a live forecast.
func (m *Model) test(ctx context.Context, d *Dataset, p protocol, origins span, delay int) (*sheet, error) {
	history, _, err := m.history(d)
	if err != nil {
		return nil, err
	}
	config := m.header.Config
	s := &sheet{rules: score.Rules{Measures: p.measures, Zones: len(scoredOnly(make([]float32, config.Zones), config)), Horizon: config.Horizon}}
	if p.grid {
		s.rules.GridCells = max(config.GridRows*config.GridCols, config.Zones)
		s.rush = s.rules.NewSums()
	}
	if p.rounds {
		s.rounded = s.rules.NewSums()
	}
	walker := m.walk(d, history, delay)
	for first := origins.from; first < origins.to; first += 24 {
		samples := walker.samples(span{first, min(first+24, origins.to)})
		if err := walker.addBases(ctx, samples); err != nil {
			return nil, err
		}
		if len(samples) == 0 {
			continue
		}
		risk, err := m.predict(samples)
		if err != nil {
			return nil, err
		}
		s.days, s.timeline = append(s.days, s.rules.NewSums()), append(s.timeline, Day{Start: d.Time(first)})
		for i, forecast := range slices.Collect(slices.Chunk(risk, config.Zones)) {
			step := i % config.Horizon
			s.add(m, history, samples[i/config.Horizon].Origin+step, step, forecast)
		}
	}
	if len(s.days) == 0 || s.rules.Zones == 0 {
		return nil, fmt.Errorf("%w: no settled hour of a scored zone is left to score on", ErrTooLittleHistory)
	}
	return s, nil
}

func scoredOnly(values []float32, config model.Config) []float32 {
	var kept []float32
	for zone, value := range values {
		if config.Scored[zone] {
			kept = append(kept, value)
		}
	}
	return kept
}

func (s *sheet) add(m *Model, history *model.History, hour, step int, forecast []float32) {
	truth := make([]float32, len(forecast))
	for zone := range truth {
		truth[zone] = history.RiskAt(hour, zone)
	}
	truth, forecast = scoredOnly(truth, m.header.Config), scoredOnly(forecast, m.header.Config)
	probability, whole := make([]float32, len(truth)), make([]float32, len(truth))
	for zone, risk := range forecast {
		probability[zone], whole[zone] = float32(m.probability(risk)), float32(math.RoundToEven(float64(risk)))
		if today := &s.timeline[len(s.timeline)-1]; step == 0 && isKnown(truth[zone]) {
			today.Predicted, today.Observed = today.Predicted+float64(risk), today.Observed+float64(truth[zone])
			s.bins[binOf(probability[zone])].add(probability[zone], truth[zone] > 0)
		}
	}
	if s.rounded != nil {
		s.rules.Add(s.rounded, step, truth, whole, probability)
		// The papers' figure for this baseline is the rounded one.
		if m.header.Name == "ha" {
			forecast = whole
		}
	}
	s.rules.Add(s.days[len(s.days)-1], step, truth, forecast, probability)
	if s.rush != nil && slices.Contains(rushHours, history.Calendar(hour).Hour) {
		s.rules.Add(s.rush, step, truth, forecast, probability)
	}
}

var rushHours = []int{6, 7, 8, 15, 16, 17, 18}

// Bin compares forecasts of similar probability with what happened.
type Bin struct {
	ZoneHours int     `json:"zone_hours"`
	Predicted float64 `json:"predicted"` // mean probability
	Observed  float64 `json:"observed"`  // share with an accident
}

const reliabilityBins = 20

// binOf spaces bins by a factor of √2, down from a probability of 1.
func binOf(probability float32) int {
	return int(max(reliabilityBins-1+math.Ceil(2*math.Log2(float64(probability))), 0))
}

func (b *Bin) add(probability float32, happened bool) {
	var outcome float64
	if happened {
		outcome = 1
	}
	b.ZoneHours++
	b.Predicted += (float64(probability) - b.Predicted) / float64(b.ZoneHours)
	b.Observed += (outcome - b.Observed) / float64(b.ZoneHours)
}

// Day is the total risk of 24 test hours, as forecast one hour ahead and as it was.
type Day struct {
	Start     time.Time `json:"start"`
	Predicted float64   `json:"predicted"`
	Observed  float64   `json:"observed"`
}
