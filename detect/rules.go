package detect

import (
	"crypto/sha256"
	"embed"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
)

// Speeds, angles and their rates are held as whole millionths, so that values
// compare as the decimals they were written as: 13.3 - 8.3 is 5.
const micro = 1_000_000

func toMicro(value float64) int64 { return int64(value*micro + 0.5) } // for value >= 0

func fromMicro[T int32 | int64](value T) float64 { return float64(value) / micro }

// Rules is a set of thresholds for each class of vehicle. It never changes, so
// detectors can share it.
type Rules struct {
	name    string
	classes [NumClasses]*thresholds
}

// thresholds is one class's column of a rule set, in millionths and milliseconds.
type thresholds struct {
	margin, longAfter      int64
	startBelow, quickStart int64
	stopBelow, suddenStop  int64
	acceleration           bands
	deceleration           bands
	lane                   laneRule
	sharpTurn, uTurn       turnRule

	// Most steps are cleared by these alone.
	leastSpeedRate int64  // the lowest threshold of QS, RA, SS and RD
	leastTurnRate  int64  // no ST or SUT is made of steps that all turn slower
	turnSteps      uint16 // a bit for each step that fits in the longer of their windows
}

// bands are thresholds by starting speed, in rising order. The last has no top.
type bands []struct{ upTo, rate int64 }

func (b bands) from(speed int64) int64 {
	for _, band := range b[:len(b)-1] {
		if speed <= band.upTo {
			return band.rate
		}
	}
	return b[len(b)-1].rate
}

type laneRule struct {
	rate, leastSpeed          int64
	returnAfter, returnWithin int64
	mostAcceleration          int64
	overtakingAcceleration    int64
}

type turnRule struct{ angle, leastSpeed, window int64 }

func (t *thresholds) deriveShortcuts() {
	t.leastSpeedRate = min(t.quickStart, t.suddenStop)
	for _, bands := range []bands{t.acceleration, t.deceleration} {
		for _, band := range bands {
			t.leastSpeedRate = min(t.leastSpeedRate, band.rate)
		}
	}
	t.leastTurnRate = math.MaxInt64
	for _, rule := range []turnRule{t.sharpTurn, t.uTurn} {
		t.leastTurnRate = min(t.leastTurnRate, rule.angle*second/rule.window)
		t.turnSteps |= 1<<((rule.window+second-1)/second) - 1
	}
}

//go:embed rules/*.yaml
var builtinFiles embed.FS

// BuiltinRuleNames lists the rule sets that need no file. The first is the default.
func BuiltinRuleNames() []string { return []string{"ktsa-2015", "ktsa-2022"} }

// BuiltinRules returns one of the rule sets named by [BuiltinRuleNames].
func BuiltinRules(name string) (*Rules, error) {
	file, err := builtinFile(name)
	if err != nil {
		return nil, err
	}
	return file.compile()
}

func builtinFile(name string) (*rulesFile, error) {
	text, err := builtinFiles.ReadFile("rules/" + name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("%q is not a built-in rule set; use %s", name, strings.Join(BuiltinRuleNames(), " or "))
	}
	return readRulesFile(text)
}

// ParseRules reads a user's rule set, in the YAML or JSON form that
// docs/offences.md describes.
func ParseRules(text []byte) (*Rules, error) {
	file, err := readRulesFile(text)
	if err != nil {
		return nil, err
	}
	rules, err := file.compile()
	if err != nil {
		return nil, err
	}
	// Offences carry only the name, so it must not pass for another set's.
	if builtin, err := BuiltinRules(rules.name); err == nil && builtin.Fingerprint() != rules.Fingerprint() {
		return nil, fmt.Errorf("name: %s is a built-in rule set with other thresholds; give yours a name of its own", rules.name)
	}
	return rules, nil
}

// Name is what offences call the rule set.
func (r *Rules) Name() string { return r.name }

// Fingerprint changes with the name and with any threshold, but not with the
// layout of the file.
func (r *Rules) Fingerprint() string {
	text := appendText(nil, r.name)
	for _, t := range r.classes {
		values := []int64{
			t.margin, t.longAfter, t.startBelow, t.quickStart, t.stopBelow, t.suddenStop,
			t.lane.rate, t.lane.leastSpeed, t.lane.returnAfter, t.lane.returnWithin,
			t.lane.mostAcceleration, t.lane.overtakingAcceleration,
			t.sharpTurn.angle, t.sharpTurn.leastSpeed, t.sharpTurn.window,
			t.uTurn.angle, t.uTurn.leastSpeed, t.uTurn.window,
		}
		for _, bands := range []bands{t.acceleration, t.deceleration} {
			values = append(values, int64(len(bands)))
			for _, band := range bands {
				values = append(values, band.upTo, band.rate)
			}
		}
		for _, value := range values {
			text = binary.AppendVarint(text, value)
		}
	}
	return fingerprint(text)
}

func fingerprint(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

// appendText appends text after its length, so that no two lists of texts look alike.
func appendText(dst []byte, text string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}
