package detect_test

import (
	"fmt"
	"log"
	"time"

	"tachostream/detect"
)

type printer struct{}

func (printer) Sample(*detect.Sample)     {}
func (printer) Warning(w *detect.Warning) { fmt.Println(w.Message) }

func (printer) Offence(o *detect.Offence) {
	fmt.Printf("%s by %s: %d hits, peak %g %s, threshold %g\n", o.Kind, o.Vehicle.ID(), o.Hits, o.Peak, o.Kind.Unit(), o.Threshold)
}

func (printer) Trip(t *detect.Trip) {
	fmt.Printf("trip of %d m in %d s\n", t.Millimetres/1000, (t.End-t.Start)/1000)
}

func Example() {
	detector := detect.New(detect.Config{}, printer{})
	start := time.Date(2024, 3, 1, 9, 0, 0, 0, time.UTC).UnixMilli()
	for i, speed := range []float64{30, 37, 45, 46, 35, 33} {
		record := detect.Record{
			VehicleID: "bus-7", VehicleType: "city bus", Time: start + int64(i)*1000,
			Speed: speed, Has: detect.HasSpeed,
		}
		if err := detector.Add(&record, 0); err != nil {
			log.Fatal(err)
		}
	}
	detector.Flush()
	// Output:
	// RA by bus-7: 2 hits, peak 8 km/h/s, threshold 6
	// RD by bus-7: 1 hits, peak 11 km/h/s, threshold 9
	// trip of 54 m in 5 s
}
