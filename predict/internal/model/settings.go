package model

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Settings are a model's sizes and training settings by name. Values are whole
// numbers (int), other numbers (float64) or strings. In a preset, the type says
// what a user may put in its place.
type Settings map[string]any

// trainerDefaults are the settings of the trainer. A preset may change them.
var trainerDefaults = Settings{
	"epochs":        50,
	"patience":      8, // epochs without a better validation loss
	"batch":         32,
	"learning-rate": 1e-3,
	"adam-epsilon":  1e-8,
	"weight-decay":  0.0,
	"clip":          5.0, // largest norm of the gradient; 0 is no limit
	// Limits on the samples of one epoch, drawn anew each time, and on those
	// that validate, evenly spread. 0 is no limit.
	"epoch-samples":      0,
	"validation-samples": 0,
	// The share of the earliest training samples that is passed over.
	"warm-up": 0.0,
	// The standard errors by which training must beat the starting weights.
	"evidence": 0.0,
}

// maxSetting keeps a slip of the finger from exhausting memory at once.
const maxSetting = 1 << 20

// Float returns a number.
func (s Settings) Float(name string) float64 {
	if whole, ok := s[name].(int); ok {
		return float64(whole)
	}
	number, _ := s[name].(float64)
	return number
}

// Int returns a whole number.
func (s Settings) Int(name string) int { return int(s.Float(name)) }

// String returns a text.
func (s Settings) String(name string) string {
	text, _ := s[name].(string)
	return text
}

// Within checks that whole-number settings lie in a range.
func (s Settings) Within(low, high int, names ...string) error {
	for _, name := range names {
		if value := s.Int(name); value < low || value > high {
			return fmt.Errorf("setting %s=%d: give a whole number from %d to %d", name, value, low, high)
		}
	}
	return nil
}

// OneOf checks a setting that names a choice.
func (s Settings) OneOf(name string, choices ...string) error {
	if value := s.String(name); !slices.Contains(choices, value) {
		return fmt.Errorf("setting %s=%s: choose from %s", name, value, strings.Join(choices, ", "))
	}
	return nil
}

// Resolve returns a preset of the model, with a user's changes. A preset holds
// only what differs from "default".
func (d Definition) Resolve(preset string, changes map[string]string) (Settings, error) {
	settings := Settings{}
	if d.Build != nil {
		maps.Copy(settings, trainerDefaults)
	}
	maps.Copy(settings, d.Presets["default"])
	if preset != "" && preset != "default" {
		if d.Presets[preset] == nil {
			return nil, fmt.Errorf("%s has no preset %q; it has %s", d.Name, preset, namesOr(d.Presets, "only default"))
		}
		maps.Copy(settings, d.Presets[preset])
	}
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		if settings[name] == nil {
			return nil, fmt.Errorf("%s has no setting %q; it has %s", d.Name, name, namesOr(settings, "none"))
		}
		if err := settings.change(name, changes[name]); err != nil {
			return nil, err
		}
	}
	return settings, d.checkSettings(settings)
}

func (d Definition) checkSettings(settings Settings) error {
	if d.CheckSettings == nil {
		return nil
	}
	return d.CheckSettings(settings)
}

func (s Settings) change(name, text string) error {
	number, err := strconv.ParseFloat(text, 64)
	inRange := err == nil && number >= 0 && number <= maxSetting
	switch old := s[name].(type) {
	case int:
		// Only a setting whose preset is 0 gives that value a meaning.
		least := min(old, 1)
		if trainerDefaults[name] == 0 {
			least = 0
		}
		if !inRange || number != math.Trunc(number) || int(number) < least {
			return fmt.Errorf("setting %s=%s: give a whole number from %d to %d", name, text, least, maxSetting)
		}
		s[name] = int(number)
	case float64:
		if !inRange {
			return fmt.Errorf("setting %s=%s: give a number from 0 to %d", name, text, maxSetting)
		}
		s[name] = number
	default:
		s[name] = text
	}
	return nil
}

func namesOr[V any](set map[string]V, otherwise string) string {
	if len(set) == 0 {
		return otherwise
	}
	return strings.Join(slices.Sorted(maps.Keys(set)), ", ")
}
