package paper

import (
	"fmt"

	"tachostream/predict/internal/model"
)

// Limits on sizes. They are far above the papers' and keep a slip of the finger
// from exhausting memory.
const (
	MaxWidth  = 4096
	MaxLayers = 32
	// MaxZones is for models that relate every zone to every other.
	MaxZones = 500
)

// What a model whose paper forecasts a biased value gives, for the setting "output".
const (
	Expected  = "expected" // the expected risk
	Published = "paper"    // the value that the paper scores
)

// CheckShared checks the settings that all the models have.
func CheckShared(settings model.Settings) error {
	if dropout := settings.Float("dropout"); dropout >= 1 {
		return fmt.Errorf("setting dropout=%v: give a share below 1", dropout)
	}
	return settings.OneOf("scaling", MinMax, Standard)
}

// CheckHeads checks that the setting "heads" divides the setting "width".
func CheckHeads(settings model.Settings) error {
	if width, heads := settings.Int("width"), settings.Int("heads"); heads < 1 || width%heads != 0 {
		return fmt.Errorf("settings width=%d and heads=%d: the width must be a multiple of the heads", width, heads)
	}
	return nil
}

// CheckZones refuses more than MaxZones.
func CheckZones(config model.Config) error {
	if config.Zones > MaxZones {
		return fmt.Errorf("it relates every zone to every other, so it takes at most %d zones, not %d; use larger zones, or gcn-gru", MaxZones, config.Zones)
	}
	return nil
}
