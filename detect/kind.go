package detect

import "strconv"

// Kind is a kind of offence. The values run from 0 to NumKinds-1.
type Kind uint8

// The kinds of offence.
const (
	OS  Kind = iota // overspeed
	LOS             // long overspeed
	RA              // rapid acceleration
	QS              // quick start
	RD              // rapid deceleration
	SS              // sudden stop
	SLC             // sudden lane change
	SO              // sudden overtaking
	ST              // sharp turn
	SUT             // sharp U-turn

	NumKinds = 10
)

var kindNames = [NumKinds]string{"OS", "LOS", "RA", "QS", "RD", "SS", "SLC", "SO", "ST", "SUT"}

func (k Kind) String() string {
	if k >= NumKinds {
		return "Kind(" + strconv.Itoa(int(k)) + ")"
	}
	return kindNames[k]
}

// ParseKind is the inverse of [Kind.String].
func ParseKind(name string) (Kind, bool) {
	for kind, known := range kindNames {
		if name == known {
			return Kind(kind), true
		}
	}
	return 0, false
}

// Unit names the unit of the peak and the threshold of this kind's offences.
func (k Kind) Unit() string {
	switch k {
	case OS, LOS:
		return "km/h"
	case SLC, SO:
		return "deg/s"
	case ST, SUT:
		return "deg"
	default:
		return "km/h/s"
	}
}

// Direction is the way that a turn went. Only ST and SUT have one.
type Direction int8

// The directions. The zero value is none.
const (
	Left  Direction = -1
	Right Direction = 1
)

// String returns "left", "right" or nothing.
func (d Direction) String() string {
	switch d {
	case Left:
		return "left"
	case Right:
		return "right"
	default:
		return ""
	}
}
