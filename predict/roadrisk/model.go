package roadrisk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/paulmach/orb"

	"tachostream/kernels"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/safetensors"
	"tachostream/predict/internal/sstgcn"
	"tachostream/predict/internal/stored"
)

// Model is a trained sst-gcn. It is safe for concurrent use.
type Model struct {
	about    description
	weights  map[string][]float32
	location *time.Location
	checksum string
}

// description is the JSON part of a model file.
type description struct {
	Network       string         `json:"network"`
	Roads         int            `json:"roads"`
	TimeZone      string         `json:"time_zone"`
	TrainedUntil  time.Time      `json:"trained_until"`
	Simulated     bool           `json:"simulated,omitempty"`
	Schema        schema         `json:"schema"`
	Settings      model.Settings `json:"settings"`
	ValidationAUC float64        `json:"validation_auc"`
	// LogOdds are those of an accident in any cell of the validation span. Adding
	// them undoes the balancing of the samples.
	LogOdds   float64    `json:"log_odds"`
	Accidents []Accident `json:"accidents"`
}

var modelFormat = stored.Format{Kind: "road-model", Version: 1, Maker: "'tacho train --model " + Name + "'"}

// ID is the model's name and a digest of its file.
func (m *Model) ID() string { return Name + "-" + m.checksum[:12] }

// Notes tell what the model reads and how well it did on the validation span.
func (m *Model) Notes() []string {
	notes := []string{fmt.Sprintf("validation AUC %.4f; it reads %s", m.about.ValidationAUC, cmp.Or(strings.Join(m.about.Schema.Groups, ", "), "nothing"))}
	if !m.about.Schema.reads(model.Traffic) {
		notes = append(notes, "it has learned from no road speeds, so it will not read the fleet's")
	}
	return notes
}

func (m *Model) sizes() sstgcn.Sizes {
	s := m.about.Settings
	return sstgcn.Sizes{
		Node: nodeColumns, Context: m.about.Schema.contextColumns(),
		Filters: s.Int("filters"), Dense: s.Int("dense"), Hidden: s.Int("hidden"), Shortcut: s.String("shortcut") == "yes",
	}
}

func (m *Model) encode() (data []byte, checksum string, err error) {
	tensors := map[string]safetensors.Tensor{}
	for name, values := range m.weights {
		tensors[name] = safetensors.Tensor{Shape: []int{len(values)}, Values: values}
	}
	return modelFormat.Encode(m.about, tensors)
}

// Save writes the model as one file, which it replaces in one step.
func (m *Model) Save(path string) error {
	data, _, err := m.encode()
	if err != nil {
		return err
	}
	return modelFormat.Write(path, data)
}

// IsModel reports whether a path names a road model.
func IsModel(path string) bool { return modelFormat.Holds(path) }

// LoadModel reads what [Model.Save] wrote.
func LoadModel(path string) (*Model, error) {
	data, err := os.ReadFile(modelFormat.Place(path))
	if err != nil {
		return nil, err
	}
	m := &Model{weights: map[string][]float32{}}
	if err := m.decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

func (m *Model) decode(data []byte) error {
	tensors, checksum, err := modelFormat.Decode(data, &m.about)
	if err != nil {
		return err
	}
	for name, tensor := range tensors {
		m.weights[name] = tensor.Values
	}
	s := m.sizes()
	if min(s.Filters, s.Dense, s.Hidden) < 1 || max(s.Filters, s.Dense, s.Hidden) > maxWidth ||
		slices.ContainsFunc(m.about.Accidents, func(a Accident) bool { return a.Road < 0 || int(a.Road) >= m.about.Roads }) {
		return modelFormat.Damaged(errors.New("its sizes do not fit"))
	}
	m.checksum = checksum
	m.location, err = stored.Location(m.about.TimeZone)
	return err
}

// CheckNetwork refuses roads other than those that the model learned.
func (m *Model) CheckNetwork(fingerprint string, roads int) error {
	if fingerprint != m.about.Network || roads != m.about.Roads {
		return fmt.Errorf("the model learned another road network (%d roads, fingerprint %s) than this one (%d roads, %s); use the file that its dataset was built from, or train anew",
			m.about.Roads, m.about.Network, roads, fingerprint)
	}
	return nil
}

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
