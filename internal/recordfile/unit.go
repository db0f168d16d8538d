package recordfile

import (
	"errors"
	"math"
	"strings"

	"tachostream/internal/table"
)

// Unit is a unit of speed, and the value of --speed-unit. Empty means the unit
// in the column's name, or else km/h.
type Unit string

const (
	kilometresPerHour Unit = "km/h"
	milesPerHour      Unit = "mph"
	metresPerSecond   Unit = "m/s"
	knots             Unit = "knots"
)

var unitsByKey = map[string]Unit{
	"kmh": kilometresPerHour, "kph": kilometresPerHour, "kmph": kilometresPerHour, "mph": milesPerHour, "mih": milesPerHour,
	"ms": metresPerSecond, "mps": metresPerSecond, "knots": knots, "knot": knots, "kn": knots, "kt": knots, "kts": knots,
}

// Set reads a unit's name.
func (u *Unit) Set(name string) error {
	unit, ok := unitsByKey[table.Key(name)]
	if !ok {
		return errors.New("use km/h, mph, m/s or knots")
	}
	*u = unit
	return nil
}

func (u *Unit) String() string { return string(*u) }

// Type names the value in help texts.
func (*Unit) Type() string { return "unit" }

// factor returns the km/h in one of the unit.
func (u Unit) factor() float64 {
	switch u {
	case milesPerHour:
		return 1.609344
	case metresPerSecond:
		return 3.6
	case knots:
		return 1.852
	}
	return 1
}

// convert returns a speed in km/h. It rounds to a millionth, so that 12.5 m/s is
// 45 and not a hair over, and leaves the device's mark for "unknown" as it is.
func convert(speed, factor float64) float64 {
	const unknown = 255
	if factor == 1 || speed == unknown {
		return speed
	}
	return math.Round(speed*factor*1e6) / 1e6
}

// unitInName returns the unit of a name such as "Speed (mph)" or speed_mph.
func unitInName(name string) Unit {
	if _, unit := table.SplitUnit(name); unit != "" {
		return unitsByKey[table.Key(unit)]
	}
	last := strings.LastIndexAny(name, "_ -.")
	if unit := unitsByKey[table.Key(name[last+1:])]; unit != "" || !strings.HasSuffix(table.Key(name), "mph") {
		return unit
	}
	if strings.HasSuffix(table.Key(name), "kmph") {
		return kilometresPerHour
	}
	return milesPerHour
}
