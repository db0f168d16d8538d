package main

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"tachostream/detect"
)

// ruleFlags are the flags that say how records are judged.
type ruleFlags struct {
	rules       string
	vehicleType string
	typeClasses []string
	speedLimit  float64
}

func addRuleFlags(flags *pflag.FlagSet) *ruleFlags {
	f := &ruleFlags{}
	builtin := detect.BuiltinRuleNames()
	flags.StringVar(&f.rules, "rules", builtin[0], "rule `set`: "+strings.Join(builtin, ", ")+", or a YAML file of your own")
	flags.StringVar(&f.vehicleType, "vehicle-type", "", "`type` of the vehicles whose records give none with a class: truck, bus, taxi, or a KTSA code")
	flags.StringSliceVar(&f.typeClasses, "type-class", nil, "give a vehicle type a class, as `type=class`, such as 41=truck; may be repeated")
	flags.Float64Var(&f.speedLimit, "speed-limit", 0, "speed limit in `km/h` where neither the record nor its road has one")
	return f
}

// config returns the detector's settings, but for its clock, horizon and roads.
func (f *ruleFlags) config() (detect.Config, error) {
	config := detect.Config{SpeedLimit: f.speedLimit, Types: map[string]detect.Class{}}
	if inRange := f.speedLimit >= 0 && f.speedLimit <= 300; !inRange {
		return config, usageErrorf("--speed-limit %g: give a limit of up to 300 km/h, or 0 for none", f.speedLimit)
	}
	if f.vehicleType != "" {
		class, known := detect.ParseClass(f.vehicleType)
		if !known {
			return config, usageErrorf("--vehicle-type %q has no class; use truck, bus or taxi", f.vehicleType)
		}
		config.DefaultClass = &class
	}
	for _, pair := range f.typeClasses {
		vehicleType, name, _ := strings.Cut(pair, "=")
		class, known := detect.ParseClass(name)
		if !known || strings.TrimSpace(vehicleType) == "" {
			return config, usageErrorf("--type-class %q: write a type, =, and truck, bus or taxi, such as 41=truck", pair)
		}
		config.Types[vehicleType] = class
	}
	var err error
	config.Rules, err = loadRules(f.rules)
	return config, err
}

func loadRules(nameOrPath string) (*detect.Rules, error) {
	builtin := detect.BuiltinRuleNames()
	if slices.Contains(builtin, nameOrPath) {
		return detect.BuiltinRules(nameOrPath)
	}
	text, err := textFile(nameOrPath).ReadBytes()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, usageErrorf("--rules %q is neither a file nor a built-in set; use %s", nameOrPath, strings.Join(builtin, " or "))
	}
	if err != nil {
		return nil, fmt.Errorf("--rules: %w", err)
	}
	rules, err := detect.ParseRules(text)
	if err != nil {
		return nil, fmt.Errorf("--rules %s: %w", nameOrPath, err)
	}
	return rules, nil
}
