package predict

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"tachostream/kernels"
	"tachostream/predict/internal/baseline"
	"tachostream/predict/internal/baserate"
	"tachostream/predict/internal/model"
	"tachostream/predict/internal/safetensors"
	"tachostream/predict/internal/stored"
)

var modelFormat = stored.Format{Kind: "model", Version: 1, Maker: "'tacho train'"}

// modelHeader is the JSON part of a model file. The weights are its tensors.
type modelHeader struct {
	Name           string       `json:"name"`
	Zones          []Zone       `json:"zones"`
	ZoneSource     string       `json:"zone_source,omitempty"`
	TimeZone       string       `json:"time_zone"`
	Holidays       []string     `json:"holidays,omitempty"`
	RiskDefinition string       `json:"risk_definition"`
	Simulated      bool         `json:"simulated,omitempty"`
	Notes          []string     `json:"notes,omitempty"`
	Config         model.Config `json:"config"`
	// DelayHours is the accident delay that the model was trained for.
	DelayHours int `json:"delay_hours,omitempty"`
	// State is what the model's Prepare returned: scalers, graphs.
	State    json.RawMessage  `json:"state"`
	BaseRate *baserate.Tally  `json:"base_rate"`
	Seasonal baseline.Profile `json:"seasonal"`
	// RiskPerAccident turns an expected risk into a probability.
	RiskPerAccident float64 `json:"risk_per_accident"`
}

// Model is a trained model. It never changes, and is safe for concurrent use.
type Model struct {
	header   modelHeader
	weights  map[string]safetensors.Tensor
	id       string
	location *time.Location

	mu        sync.Mutex // predictors keep working memory
	predictor model.Predictor
}

// ID is the model's name and a digest of all that its file holds.
func (m *Model) ID() string { return m.id }

// Name is one of [Models].
func (m *Model) Name() string { return m.header.Name }

// Zones returns the zones that the model was trained on.
func (m *Model) Zones() []Zone { return slices.Clone(m.header.Zones) }

// ZoneSource is that of the dataset that the model was trained on.
func (m *Model) ZoneSource() string { return m.header.ZoneSource }

// Lookback is the number of past hours whose series a forecast reads.
func (m *Model) Lookback() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.predictor.Lookback()
}

// TrainedUntil is the end of the last hour whose accidents the model has seen.
// Accidents after it, given to Forecast, keep the base rate up to date.
func (m *Model) TrainedUntil() time.Time { return m.header.BaseRate.Until }

// Notes says in plain words what training left out, and how it ended.
func (m *Model) Notes() []string { return slices.Clone(m.header.Notes) }

// UseDevice moves the model's network to a device. A loaded model starts on the CPU.
func (m *Model) UseDevice(device *kernels.Device) error {
	definition, err := definitionOf(m.header.Name)
	if err != nil {
		return err
	}
	predictor, err := definition.Restore(m.header.Config, m.header.State, m.weights, device)
	if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.predictor = predictor
	return nil
}

// predict returns the expected risk, [samples, hours ahead, zones].
func (m *Model) predict(samples []model.Sample) ([]float32, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	risk, err := m.predictor.Predict(samples)
	if err != nil {
		return nil, err
	}
	if want := len(samples) * m.header.Config.Horizon * m.header.Config.Zones; len(risk) != want {
		return nil, fmt.Errorf("%s gave %d values in place of %d", m.header.Name, len(risk), want)
	}
	for i, value := range risk {
		if model.Missing(value) || value > math.MaxFloat32 {
			return nil, fmt.Errorf("%s forecast %v; its inputs may be far outside what it was trained on", m.header.Name, value)
		}
		risk[i] = max(value, 0)
	}
	return risk, nil
}

// seal gives a finished model its id and its predictor.
func (m *Model) seal(checksum string, device *kernels.Device) error {
	const digits = 12
	m.id = m.header.Name + "-" + checksum[:digits]
	return m.UseDevice(device)
}

// MarshalBinary returns the content of a model file.
func (m *Model) MarshalBinary() ([]byte, error) {
	if _, err := stored.Location(m.header.TimeZone); err != nil {
		return nil, err
	}
	data, _, err := modelFormat.Encode(m.header, m.weights)
	return data, err
}

// Save writes the model as one safetensors file, which it replaces in one step.
// If the path is a folder, the file is model.safetensors within it.
func (m *Model) Save(path string) error {
	data, err := m.MarshalBinary()
	if err != nil {
		return err
	}
	return modelFormat.Write(path, data)
}

// LoadModel reads what [Model.Save] wrote.
func LoadModel(path string) (*Model, error) { return stored.Load(modelFormat, path, ParseModel) }

// ParseModel reads the content of a model file. It refuses one that is damaged
// or of a newer format version.
func ParseModel(data []byte) (*Model, error) {
	m := new(Model)
	weights, checksum, err := modelFormat.Decode(data, &m.header)
	if err != nil {
		return nil, err
	}
	m.weights = weights
	if m.location, err = stored.Location(m.header.TimeZone); err != nil {
		return nil, err
	}
	if _, err := definitionOf(m.header.Name); err != nil {
		return nil, err
	}
	if err := m.header.check(); err != nil {
		return nil, modelFormat.Damaged(err)
	}
	if err := m.seal(checksum, nil); err != nil {
		return nil, modelFormat.Damaged(err)
	}
	return m, nil
}

func (h *modelHeader) check() error {
	const maxHorizon = 168
	zones, config := len(h.Zones), h.Config
	outside := func(list []int) bool {
		return slices.ContainsFunc(list, func(zone int) bool { return zone < 0 || zone >= zones })
	}
	if zones == 0 || config.Zones != zones || len(config.Neighbours) != zones || len(config.Scored) != zones ||
		len(h.Seasonal.Zones) != zones || slices.ContainsFunc(config.Neighbours, outside) ||
		config.Horizon < 1 || config.Horizon > maxHorizon || h.RiskPerAccident <= 0 {
		return errors.New("its parts do not fit each other")
	}
	return h.BaseRate.Check(zones)
}
