package aggregate

import (
	"fmt"
	"testing"
)

// BenchmarkTrail measures what a vehicle's distinct counts hold after a week.
func BenchmarkTrail(b *testing.B) {
	const zonesAnHour, zones = 4, 25
	for _, hoursADay := range []int64{2, 20} {
		b.Run(fmt.Sprint("hours-a-day=", hoursADay), func(b *testing.B) {
			for b.Loop() {
				var trail Trail
				for visit := range 7 * hoursADay * zonesAnHour {
					driven := visit / zonesAnHour
					trail.visit(place{hour: 480_000 + driven/hoursADay*24 + driven%hoursADay, zone: ZoneKey(1 + visit*7%zones)}, 0)
				}
				b.ReportMetric(float64(len(trail.visits)), "B/vehicle")
			}
		})
	}
}
