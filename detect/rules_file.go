package detect

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	rulesVersion  = 1
	maxRulesBytes = 64 << 10
	maxBands      = 16
)

// rulesFile is a rule set as people write it.
type rulesFile struct {
	Version   int    `yaml:"version"`
	Name      string `yaml:"name"`
	Base      string `yaml:"base"`
	Overspeed struct {
		Margin    *float64 `yaml:"margin"`
		LongAfter *float64 `yaml:"long_after"`
	} `yaml:"overspeed"`
	QuickStart struct {
		FromBelow *float64 `yaml:"from_below"`
		Rate      perClass `yaml:"rate"`
	} `yaml:"quick_start"`
	SuddenStop struct {
		ToBelow *float64 `yaml:"to_below"`
		Rate    perClass `yaml:"rate"`
	} `yaml:"sudden_stop"`
	RapidAcceleration []writtenBand `yaml:"rapid_acceleration"`
	RapidDeceleration []writtenBand `yaml:"rapid_deceleration"`
	LaneChange        struct {
		Rate                   perClass `yaml:"rate"`
		LeastSpeed             *float64 `yaml:"least_speed"`
		ReturnAfter            *float64 `yaml:"return_after"`
		ReturnWithin           *float64 `yaml:"return_within"`
		MostAcceleration       *float64 `yaml:"most_acceleration"`
		OvertakingAcceleration *float64 `yaml:"overtaking_acceleration"`
	} `yaml:"lane_change"`
	SharpTurn writtenTurn `yaml:"sharp_turn"`
	UTurn     writtenTurn `yaml:"u_turn"`
}

type perClass struct{ Truck, Bus, Taxi *float64 }

type writtenBand struct {
	UpTo *float64 `yaml:"up_to"`
	Rate perClass `yaml:"rate"`
}

type writtenTurn struct {
	Angle      *float64 `yaml:"angle"`
	LeastSpeed perClass `yaml:"least_speed"`
	Window     perClass `yaml:"window"`
}

func readRulesFile(text []byte) (*rulesFile, error) {
	if len(text) > maxRulesBytes {
		return nil, fmt.Errorf("a rule set may have at most %d KiB; is this the right file?", maxRulesBytes>>10)
	}
	// The version comes first: a newer file may have keys that are unknown here.
	var head struct {
		Version int
		Base    string
	}
	if err := yaml.Unmarshal(text, &head); err != nil {
		return nil, explainYAML(err)
	}
	switch {
	case head.Version > rulesVersion:
		return nil, fmt.Errorf("version: the rule set has version %d, and this program reads up to %d; upgrade it", head.Version, rulesVersion)
	case head.Version < 1:
		return nil, fmt.Errorf("version is missing; begin the rule set with 'version: %d'", rulesVersion)
	}
	file := &rulesFile{}
	if head.Base != "" {
		var err error
		if file, err = builtinFile(head.Base); err != nil {
			return nil, fmt.Errorf("base: %w", err)
		}
		file.Name = ""
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(file); err != nil {
		return nil, explainYAML(err)
	}
	var rest any
	if err := decoder.Decode(&rest); rest != nil || (err != nil && !errors.Is(err, io.EOF)) {
		return nil, errors.New("the file goes on after its first document; keep one rule set in a file")
	}
	return file, nil
}

var (
	unknownKey = regexp.MustCompile(`field (\S+) not found in type .*`)
	wrongShape = regexp.MustCompile(`cannot unmarshal !!\w+ (.*)into .*`)
)

// explainYAML takes Go's type names out of a decoding error.
func explainYAML(err error) error {
	text := err.Error()
	if strings.Contains(text, "UTF-8") {
		return errors.New("the file is not UTF-8 text; save it as UTF-8")
	}
	if typeError := new(yaml.TypeError); errors.As(err, &typeError) {
		text = unknownKey.ReplaceAllString(typeError.Errors[0], "$1 is not a key here")
		text = wrongShape.ReplaceAllString(text, "the value ${1}has the wrong form")
	}
	return fmt.Errorf("%s; docs/offences.md shows the form of a rule set", text)
}

func (f *rulesFile) compile() (*Rules, error) {
	if f.Name == "" || len(f.Name) > MaxIDLength {
		return nil, fmt.Errorf("name: give the rule set a name of at most %d bytes; its offences will carry it", MaxIDLength)
	}
	rules := &Rules{name: f.Name}
	for class := range rules.classes {
		c := column{class: Class(class)}
		rules.classes[class] = c.read(f)
		if c.err != nil {
			return nil, c.err
		}
		rules.classes[class].deriveShortcuts()
	}
	return rules, nil
}

// quantity is the range that a value may have, and its scale in thresholds.
type quantity struct{ least, most, scale float64 }

var (
	aSpeed     = quantity{0, maxSpeed, micro}
	aSpeedRate = quantity{0.001, maxJudgedRate / micro, micro}
	aTurnRate  = quantity{0.001, maxTurnRate / micro, micro}
	anAngle    = quantity{1, 360, micro}
	aTolerance = quantity{0, 40, micro}
	aWindow    = quantity{1, windowSize - 1, second}
	aLongTime  = quantity{1, 86400, second}
)

// column reads one class's thresholds from a file, and keeps the first fault.
type column struct {
	class Class
	err   error
}

func (c *column) read(f *rulesFile) *thresholds {
	lane := &f.LaneChange
	t := &thresholds{
		margin:       c.value("overspeed.margin", f.Overspeed.Margin, aSpeed),
		longAfter:    c.value("overspeed.long_after", f.Overspeed.LongAfter, aLongTime),
		startBelow:   c.value("quick_start.from_below", f.QuickStart.FromBelow, aSpeed),
		quickStart:   c.own("quick_start.rate", f.QuickStart.Rate, aSpeedRate),
		stopBelow:    c.value("sudden_stop.to_below", f.SuddenStop.ToBelow, aSpeed),
		suddenStop:   c.own("sudden_stop.rate", f.SuddenStop.Rate, aSpeedRate),
		acceleration: c.bands("rapid_acceleration", f.RapidAcceleration),
		deceleration: c.bands("rapid_deceleration", f.RapidDeceleration),
		lane: laneRule{
			rate:                   c.own("lane_change.rate", lane.Rate, aTurnRate),
			leastSpeed:             c.value("lane_change.least_speed", lane.LeastSpeed, aSpeed),
			returnAfter:            c.value("lane_change.return_after", lane.ReturnAfter, aWindow),
			returnWithin:           c.value("lane_change.return_within", lane.ReturnWithin, aTolerance),
			mostAcceleration:       c.value("lane_change.most_acceleration", lane.MostAcceleration, aTolerance),
			overtakingAcceleration: c.value("lane_change.overtaking_acceleration", lane.OvertakingAcceleration, aSpeedRate),
		},
		sharpTurn: c.turn("sharp_turn", f.SharpTurn),
		uTurn:     c.turn("u_turn", f.UTurn),
	}
	if t.lane.overtakingAcceleration <= t.lane.mostAcceleration {
		c.fail("lane_change.overtaking_acceleration must be above most_acceleration, or one step would be both kinds")
	}
	return t
}

func (c *column) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

func (c *column) value(key string, value *float64, q quantity) int64 {
	switch {
	case value == nil:
		c.fail("%s is missing; give it, or take it from a built-in set with 'base: ktsa-2015'", key)
	case *value >= q.least && *value <= q.most:
		return int64(*value*q.scale + 0.5)
	default:
		c.fail("%s is %g; it must be from %g to %g", key, *value, q.least, q.most)
	}
	return 0
}

func (c *column) own(key string, values perClass, q quantity) int64 {
	return c.value(key+"."+c.class.String(), [NumClasses]*float64{values.Truck, values.Bus, values.Taxi}[c.class], q)
}

func (c *column) turn(key string, turn writtenTurn) turnRule {
	return turnRule{
		angle:      c.value(key+".angle", turn.Angle, anAngle),
		leastSpeed: c.own(key+".least_speed", turn.LeastSpeed, aSpeed),
		window:     c.own(key+".window", turn.Window, aWindow),
	}
}

func (c *column) bands(key string, written []writtenBand) bands {
	last := len(written) - 1
	if last < 0 || last >= maxBands || slices.IndexFunc(written, func(b writtenBand) bool { return b.UpTo == nil }) != last {
		c.fail("%s needs 1 to %d bands, each with an up_to except the last", key, maxBands)
		return nil
	}
	read := make(bands, len(written))
	for i, band := range written {
		place := fmt.Sprintf("%s, band %d: ", key, i+1)
		read[i].rate = c.own(place+"rate", band.Rate, aSpeedRate)
		if i == last {
			break
		}
		read[i].upTo = c.value(place+"up_to", band.UpTo, aSpeed)
		if i > 0 && read[i].upTo <= read[i-1].upTo {
			c.fail("%sup_to must be above that of the band before", place)
		}
	}
	return read
}
