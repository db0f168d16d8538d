package paper

import (
	"fmt"
	"slices"
	"strings"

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

// Within checks that whole-number settings lie in a range.
func Within(settings model.Settings, low, high int, names ...string) error {
	for _, name := range names {
		if value := settings.Int(name); value < low || value > high {
			return fmt.Errorf("setting %s=%d: give a whole number from %d to %d", name, value, low, high)
		}
	}
	return nil
}

// OneOf checks a setting that names a choice.
func OneOf(settings model.Settings, name string, choices ...string) error {
	if value := settings.String(name); !slices.Contains(choices, value) {
		return fmt.Errorf("setting %s=%s: choose from %s", name, value, strings.Join(choices, ", "))
	}
	return nil
}

// CheckShared checks the settings that all the models have.
func CheckShared(settings model.Settings) error {
	if dropout := settings.Float("dropout"); dropout >= 1 {
		return fmt.Errorf("setting dropout=%v: give a share below 1", dropout)
	}
	return OneOf(settings, "scaling", MinMax, Standard)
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
