package fleetreport

import (
	"fmt"
	"math"
	"strings"
	"time"

	"tachostream/internal/message"
)

// bar is one bar of a chart.
type bar struct {
	Label, Code string
	Count       int64
	Weight      float64
	// Length is in percent of the longest bar.
	Length float64
}

func scale(bars []bar) {
	var most int64 = 1
	for _, b := range bars {
		most = max(most, b.Count)
	}
	for i := range bars {
		bars[i].Length = math.Round(1000*float64(bars[i].Count)/float64(most)) / 10
	}
}

// The frame of an evidence chart, in the units of its SVG.
const chartLeft, chartRight, chartTop, chartBottom = 34.0, 262.0, 20.0, 116.0

// evidence is an offence with the chart of its samples.
type evidence struct {
	message.Offence
	Speed, Turn line
	// HitsAt and HitsWidth shade the time from the first hit to the last.
	HitsAt, HitsWidth float64
	Seconds           float64
}

// line is an SVG path, with the values at the bottom and the top of its axis.
type line struct {
	Path      string
	Low, High float64
}

func newEvidence(o message.Offence) evidence {
	e := evidence{Offence: o}
	if len(o.Evidence) == 0 {
		return e
	}
	first := o.Evidence[0].Time
	e.Seconds = math.Round(o.Evidence[len(o.Evidence)-1].Time.Sub(first).Seconds())
	x := func(t time.Time) float64 {
		share := t.Sub(first).Seconds() / max(e.Seconds, 1)
		return math.Round(chartLeft + min(max(share, 0), 1)*(chartRight-chartLeft))
	}
	// A hit belongs to the later sample of its step, so the shade begins a second before.
	e.HitsAt = x(o.Start.Add(-time.Second))
	e.HitsWidth = x(o.End) - e.HitsAt

	xs, speeds, turns := make([]float64, len(o.Evidence)), make([]*float64, len(o.Evidence)), make([]*float64, len(o.Evidence))
	var turned float64
	var heading *float64
	for i, sample := range o.Evidence {
		xs[i], speeds[i] = x(sample.Time), sample.Speed
		if sample.Heading == nil {
			continue
		}
		// Summing the changes keeps a turn through north from looking like a leap of 360°.
		if heading != nil {
			turned += math.Remainder(*sample.Heading-*heading, 360)
		}
		heading, turns[i] = sample.Heading, new(turned)
	}
	e.Speed, e.Turn = newLine(xs, speeds), newLine(xs, turns)
	return e
}

// newLine leaves a gap where a value is unknown. Its axis includes zero.
func newLine(xs []float64, values []*float64) (l line) {
	for _, value := range values {
		if value != nil {
			l.Low, l.High = min(l.Low, math.Floor(*value/10)*10), max(l.High, math.Ceil(*value/10)*10)
		}
	}
	if l.High == l.Low {
		l.High += 10
	}
	var path strings.Builder
	pen := 'M'
	for i, value := range values {
		if value == nil {
			pen = 'M'
			continue
		}
		fmt.Fprintf(&path, "%c%g %.1f", pen, xs[i], chartBottom+(*value-l.Low)/(l.High-l.Low)*(chartTop-chartBottom))
		pen = 'L'
	}
	l.Path = path.String()
	return l
}
