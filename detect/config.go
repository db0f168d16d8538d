package detect

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"
)

// Config says how a [Detector] judges. The zero value judges recorded history
// by the default rules.
type Config struct {
	// Rules are the thresholds; nil means ktsa-2015.
	Rules *Rules
	// DefaultClass is for records whose vehicle type is absent or has no class.
	// If it is nil they are rejected.
	DefaultClass *Class
	// Types gives vehicle types a class, ahead of those of [ParseClass].
	Types map[string]Class
	// SpeedLimit, in km/h, holds where neither record nor road has one; 0 means none.
	SpeedLimit float64
	// Roads, if set, matches samples to roads and their limits.
	Roads Roads

	// Live makes the clock follow arrival times. Otherwise only records move it.
	Live bool
	// Horizon is how far behind the clock a record may be, and so how long a
	// parked vehicle is remembered; 0 means for ever.
	Horizon time.Duration
	// Sorted promises that each vehicle's records come in order of time, however
	// the vehicles interleave. Nothing then waits or times out, and changes are
	// not tracked for checkpoints; [Detector.Finish] frees a vehicle.
	Sorted bool
}

// Roads matches positions to a road network.
type Roads interface {
	// Match returns the road at a position, or -1, and its limit, or 0 if that
	// is unknown. The heading is NaN if unknown; previous is the trip's last
	// road, or -1. The answer must follow from the arguments alone.
	Match(lon, lat, heading float64, previous int32) (road int32, limitKmh float64)
}

func (c *Config) rules() *Rules {
	if c.Rules != nil {
		return c.Rules
	}
	rules, err := BuiltinRules(BuiltinRuleNames()[0])
	if err != nil {
		panic(err) // the file is part of the program
	}
	return rules
}

func (c *Config) defaultClass() Class {
	if c.DefaultClass == nil {
		return noClass
	}
	return min(*c.DefaultClass, noClass)
}

// Fingerprint changes with the rules, the classes and the speed limit. State
// saved under one fingerprint gives mixed results under another.
func (c Config) Fingerprint() string {
	text := append([]byte(c.rules().Fingerprint()), byte(c.defaultClass()))
	text = binary.AppendVarint(text, int64(readLimit(c.SpeedLimit)))
	remapped := remap(c.Types)
	for _, key := range slices.Sorted(maps.Keys(remapped)) {
		text = append(appendText(text, key), byte(remapped[key]))
	}
	return fingerprint(text)
}
