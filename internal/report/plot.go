package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The frame of a plot, in the units of its SVG.
const (
	plotLeft, plotRight = 62.0, 464.0
	plotTop, plotBottom = 12.0, 252.0
)

// plot is a chart of lines and dots. The page's template draws it.
type plot struct {
	Title, Help    string
	XLabel, YLabel string
	Series         []series
	XTicks, YTicks []tick
}

type series struct {
	Name string
	// Style is a class of the page: first, second, third or guide.
	Style      string
	Line, Dots bool
	Points     []point
}

type point struct {
	X, Y  float64
	Label string
}

type tick struct {
	At    float64
	Label string
}

// Path returns the points as an SVG polyline takes them.
func (s series) Path() string {
	var path strings.Builder
	for _, p := range s.Points {
		fmt.Fprintf(&path, "%g,%g ", p.X, p.Y)
	}
	return path.String()
}

// laidOut moves the points from their own units into the frame, and adds ticks.
// With fromZero, both axes include zero.
func (p plot) laidOut(fromZero bool) plot {
	x, y := newAxis(fromZero), newAxis(fromZero)
	for _, s := range p.Series {
		for _, point := range s.Points {
			x.include(point.X)
			y.include(point.Y)
		}
	}
	p.XTicks, p.YTicks = x.ticks(plotLeft, plotRight), y.ticks(plotBottom, plotTop)
	for _, s := range p.Series {
		for i, point := range s.Points {
			s.Points[i].X, s.Points[i].Y = x.place(point.X, plotLeft, plotRight), y.place(point.Y, plotBottom, plotTop)
		}
	}
	return p
}

type axis struct{ low, high float64 }

func newAxis(fromZero bool) *axis {
	if fromZero {
		return &axis{}
	}
	return &axis{math.Inf(1), math.Inf(-1)}
}

func (a *axis) include(value float64) { a.low, a.high = min(a.low, value), max(a.high, value) }

func (a *axis) place(value, from, to float64) float64 {
	return math.Round(10*(from+(value-a.low)/(a.high-a.low)*(to-from))) / 10
}

// ticks widens the axis to round numbers, and returns them.
func (a *axis) ticks(from, to float64) []tick {
	if a.low > a.high {
		a.low, a.high = 0, 1
	} else if a.high-a.low <= 1e-9*math.Abs(a.high) {
		a.high = a.low + max(math.Abs(a.low)/10, 1e-3)
	}
	const mostSteps = 6
	unit := math.Pow(10, math.Floor(math.Log10((a.high-a.low)/mostSteps)))
	var step float64
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step = multiple * unit; (a.high-a.low)/step <= mostSteps {
			break
		}
	}
	first, last := math.Floor(a.low/step), math.Ceil(a.high/step)
	a.low, a.high = first*step, last*step
	var ticks []tick
	for i := first; i <= last; i++ {
		label := strconv.FormatFloat(i*step, 'f', int(max(-math.Floor(math.Log10(step)), 0)), 64)
		if math.Abs(a.high) >= 1e6 {
			label = strconv.FormatFloat(i*step, 'g', 3, 64)
		}
		ticks = append(ticks, tick{a.place(i*step, from, to), label})
	}
	return ticks
}
