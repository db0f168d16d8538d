package fleetreport

import (
	"testing"
	"time"

	"tachostream/internal/message"
)

func TestAChartTurnsThroughNorthAndLeavesGaps(t *testing.T) {
	at := func(second int64) time.Time { return time.Unix(second, 0) }
	chart := newEvidence(message.Offence{Start: at(3), End: at(3), Evidence: []message.Evidence{
		{Time: at(0), Speed: new(40.0), Heading: new(350.0)},
		{Time: at(1), Speed: new(20.0)},
		{Time: at(2), Heading: new(10.0)},
		{Time: at(3), Speed: new(0.0), Heading: new(30.0)},
	}})
	if want := (line{"M34 20.0L110 68.0M262 116.0", 0, 40}); chart.Speed != want {
		t.Errorf("speed %+v, want %+v", chart.Speed, want)
	}
	if want := (line{"M34 116.0M186 68.0L262 20.0", 0, 40}); chart.Turn != want {
		t.Errorf("turn %+v, want %+v", chart.Turn, want)
	}
	if chart.HitsAt != 186 || chart.HitsWidth != 76 {
		t.Errorf("the shade is %v wide from %v, and not the last step", chart.HitsWidth, chart.HitsAt)
	}
}
