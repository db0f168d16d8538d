package model

import (
	"math/rand/v2"
	"slices"
)

// Batch is a set of samples that pass through a model together.
type Batch struct {
	Samples []Sample
	// Targets is the risk that followed, [B, H, N]. Weights has the same shape:
	// 1 where the risk is known, and 0, with a target of 0, where it is not.
	// Both are nil when forecasting.
	Targets, Weights []float32
	// Rand is for dropout. It is nil except in a training step.
	Rand *rand.Rand
}

// Fill replaces the batch with samples and the risk that followed them.
func (b *Batch) Fill(samples []Sample, horizon int, random *rand.Rand) {
	*b = Batch{samples, b.Targets[:0], b.Weights[:0], random}
	for _, sample := range samples {
		for step := range horizon {
			for zone := range sample.history.Zones {
				risk, weight := sample.history.RiskAt(sample.Origin+step, zone), float32(1)
				if Missing(risk) {
					risk, weight = 0, 0
				}
				b.Targets, b.Weights = append(b.Targets, risk), append(b.Weights, weight)
			}
		}
	}
}

// ZonePicker limits the zones that a loss is taken over, so that a step costs the
// same in a city of any size.
type ZonePicker struct {
	// All lists every zone.
	All []int32

	limit    int
	shuffled []int32
	source   *rand.PCG
	fixed    *rand.Rand
}

// NewZonePicker returns a picker of at most limit zones.
func NewZonePicker(zones, limit int) *ZonePicker {
	p := &ZonePicker{limit: min(limit, zones), source: new(rand.PCG)}
	for zone := range zones {
		p.All = append(p.All, int32(zone))
	}
	p.shuffled, p.fixed = slices.Clone(p.All), rand.New(p.source)
	return p
}

// Len is the number of zones that Pick returns.
func (p *ZonePicker) Len() int { return p.limit }

// Pick returns zones that last until the next call. With no random source, as in
// validation, an origin gets the same ones each time.
func (p *ZonePicker) Pick(origin int, random *rand.Rand) []int32 {
	if p.limit == len(p.All) {
		return p.All
	}
	if random == nil {
		p.source.Seed(uint64(origin), 0)
		random = p.fixed
	}
	zones := p.shuffled
	copy(zones, p.All)
	random.Shuffle(len(zones), func(i, j int) { zones[i], zones[j] = zones[j], zones[i] })
	return zones[:p.limit]
}
