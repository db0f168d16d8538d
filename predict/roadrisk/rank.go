package roadrisk

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/paulmach/orb"

	"tachostream/kernels"
)

// Ranking is the message of the topic risk.roads.
type Ranking struct {
	SchemaVersion int `json:"schema_version"`
	// ID follows from Time alone.
	ID string `json:"id"`
	// Time is the start of the step that is forecast.
	Time      time.Time `json:"time"`
	ModelID   string    `json:"model_id"`
	Simulated bool      `json:"simulated,omitempty"`
	// Scored is the number of roads in the network.
	Scored int    `json:"scored"`
	Roads  []Risk `json:"roads"`
}

// Risk is one road of a ranking.
type Risk struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	Rank int    `json:"rank"` // 1 is the riskiest
	// Probability is that of an accident on the road within the step.
	Probability float64 `json:"probability"`
	// Relative is the probability over the mean of all roads.
	Relative float64 `json:"relative"`
	// SpeedKmh is the mean in the step before, if there was traffic.
	SpeedKmh *float32            `json:"speed_kmh,omitempty"`
	Lines    orb.MultiLineString `json:"lines,omitempty"`
}

// open puts the model on a device. The accidents of its training come from the
// model, and only later ones from the dataset, so that none counts twice.
func (m *Model) open(d *Dataset, device *kernels.Device) (*runner, error) {
	if err := cmp.Or(d.check(), m.CheckNetwork(d.Network, len(d.Roads))); err != nil {
		return nil, err
	}
	later := slices.DeleteFunc(slices.Clone(d.Accidents), func(a Accident) bool { return a.Time.Before(m.about.TrainedUntil) })
	local := *d
	local.Location = m.location
	r, err := newRunner(device, newInputs(&local, m.about.Schema, slices.Concat(m.about.Accidents, later)), m.sizes(), 0)
	if err != nil {
		return nil, err
	}
	if err := r.params.Import(m.weights); err != nil {
		r.close()
		return nil, modelFormat.Damaged(err)
	}
	return r, nil
}

func (m *Model) probability(logit float32) float64 {
	return 1 / (1 + math.Exp(-float64(logit)-m.about.LogOdds))
}

// Rank scores every road for the step that holds a time, from what the dataset has
// before that step, and lists up to `top` of the riskiest. A nil device is the CPU.
func (m *Model) Rank(ctx context.Context, d *Dataset, at time.Time, top int, device *kernels.Device) (*Ranking, error) {
	r, err := m.open(d, device)
	if err != nil {
		return nil, err
	}
	defer r.close()
	step, cells := stepOf(at), make([]cell, len(d.Roads))
	for road := range cells {
		cells[road] = cell{step, int32(road)}
	}
	logits, err := r.infer(ctx, cells)
	if err != nil {
		return nil, err
	}
	var mean float64
	for _, logit := range logits {
		mean += m.probability(logit) / float64(len(logits))
	}
	slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(logits[b.road], logits[a.road]) })
	ranking := &Ranking{
		SchemaVersion: 1, ID: "roads/" + timeOf(step).Format(time.RFC3339), Time: timeOf(step), ModelID: m.ID(),
		Simulated: d.Simulated || m.about.Simulated, Scored: len(cells), Roads: make([]Risk, max(0, min(top, len(cells)))),
	}
	for i := range ranking.Roads {
		road, probability := cells[i].road, m.probability(logits[cells[i].road])
		ranking.Roads[i] = Risk{
			ID: d.Roads[road].ID, Name: d.Roads[road].Name, Rank: i + 1, Lines: d.Roads[road].Lines,
			Probability: probability, Relative: math.Round(100*probability/mean) / 100,
		}
		if kmh, known := r.speeds[cell{step - 1, road}]; known {
			ranking.Roads[i].SpeedKmh = &kmh
		}
	}
	return ranking, nil
}
