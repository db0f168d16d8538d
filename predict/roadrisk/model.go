package roadrisk

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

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
func LoadModel(path string) (*Model, error) { return stored.Load(modelFormat, path, parseModel) }

func parseModel(data []byte) (*Model, error) {
	m := &Model{weights: map[string][]float32{}}
	tensors, checksum, err := modelFormat.Decode(data, &m.about)
	if err != nil {
		return nil, err
	}
	for name, tensor := range tensors {
		m.weights[name] = tensor.Values
	}
	if checkSettings(m.about.Settings) != nil ||
		slices.ContainsFunc(m.about.Accidents, func(a Accident) bool { return a.Road < 0 || int(a.Road) >= m.about.Roads }) {
		return nil, modelFormat.Damaged(errors.New("its sizes do not fit"))
	}
	m.checksum = checksum
	m.location, err = stored.Location(m.about.TimeZone)
	return m, err
}

// CheckNetwork refuses roads other than those that the model learned.
func (m *Model) CheckNetwork(fingerprint string, roads int) error {
	if fingerprint != m.about.Network || roads != m.about.Roads {
		return fmt.Errorf("the model learned another road network (%d roads, fingerprint %s) than this one (%d roads, %s); use the file that its dataset was built from, or train anew",
			m.about.Roads, m.about.Network, roads, fingerprint)
	}
	return nil
}
