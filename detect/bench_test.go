package detect

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
)

// tally is a sink that only counts.
type tally struct{ offences int }

func (*tally) Sample(*Sample)     {}
func (t *tally) Offence(*Offence) { t.offences++ }
func (*tally) Trip(*Trip)         {}
func (*tally) Warning(*Warning)   {}

type moment struct {
	north, east    float32 // degrees from the start
	speed, heading uint16
}

// cityLoop is an hour of simulated town driving with stops, corners and some haste.
// It is compact so as to leave the processor's caches to the detector.
var cityLoop = func() (records [4096]moment) {
	random := rand.New(rand.NewPCG(3, 5))
	var speed, wanted, heading, turning, lon, lat float64
	for i := range records {
		if i%32 == 0 {
			wanted = []float64{0, 25, 40, 45, 50, 55, 60, 65, 30, 0, 50, 60, 45, 35, 55, 74}[random.IntN(16)]
		}
		rate := float64(1 + random.IntN(4) + 6*(random.IntN(50)/49))
		speed += max(min(wanted-speed, rate), -rate)
		if i%8 == 0 {
			turning = float64(random.IntN(12)/11) * float64(random.IntN(37)-18)
		}
		if speed > 0 {
			heading = math.Mod(heading+turning+float64(random.IntN(3)-1)+360, 360)
		}
		lat += speed / 3.6 * math.Cos(heading*math.Pi/180) / 111195
		lon += speed / 3.6 * math.Sin(heading*math.Pi/180) / 88217
		records[i] = moment{float32(lat), float32(lon), uint16(speed), uint16(heading)}
	}
	return records
}()

// fleet feeds a live detector a record from each vehicle every second. The
// order is random and unlike that in which the vehicles were first seen, so that
// the processor cannot prefetch their state.
type fleet struct {
	*Detector
	found    tally
	vehicles int
	ids      [2]string // 30 bytes a vehicle, in the order of first sight and in that of later seconds
	phases   [2][]uint16
	second   int64
	next     int
	ahead    [10]Record // announced, and not yet added
}

func newFleet(vehicles int) *fleet {
	f := &fleet{vehicles: vehicles}
	random := rand.New(rand.NewPCG(1, 2))
	for order := range f.ids {
		var ids []byte
		for _, v := range random.Perm(vehicles) {
			ids = fmt.Appendf(ids, "v-%08dt-%08dd-%08d", v, v, v)
			f.phases[order] = append(f.phases[order], uint16(v*61))
		}
		f.ids[order] = string(ids)
	}
	config := liveTruck()
	config.SpeedLimit = 50
	f.Detector = New(config, &f.found)
	return f
}

func (f *fleet) feed(records int) {
	r := Record{FleetID: "fleet-1", VehicleType: "31", Has: HasSpeed | HasPosition | HasHeading | HasRPM | HasAccelX | HasAccelY | HasBrake | HasStatus}
	for records > 0 {
		order, end := min(f.second, 1), min(f.next+records, f.vehicles)
		ids, phases, now := f.ids[order], f.phases[order], uint16(f.second)
		r.Time = t0 + f.second*second
		for i := f.next; i < end+len(f.ahead); i++ {
			if i >= f.next+len(f.ahead) {
				if err := f.Add(&f.ahead[i%len(f.ahead)], r.Time+int64((i-len(f.ahead))>>10)); err != nil {
					panic(err)
				}
			}
			if i >= end {
				continue
			}
			m, own := &cityLoop[(phases[i]+now)%4096], ids[30*i:][:30]
			r.Lon, r.Lat, r.Speed, r.Heading = 127+float64(m.east), 37.5+float64(m.north), float64(m.speed), float64(m.heading)
			r.VehicleID, r.TripID, r.DriverID, r.RPM = own[:10], own[10:20], own[20:], 700+25*r.Speed
			f.ahead[i%len(f.ahead)] = r
			f.Prefetch(&r)
		}
		if records, f.next = records-(end-f.next), end; end == f.vehicles {
			f.next, f.second = 0, f.second+1
		}
	}
}

func TestPrefetchChangesNoResultWhateverItIsTold(t *testing.T) {
	const vehicles = 2 * leastToPrefetch
	random := rand.New(rand.NewPCG(7, 8))
	plain, told := New(liveTruck(), new(tally)), New(liveTruck(), new(tally))
	records := make([]Record, 20*vehicles)
	for i := range records {
		records[i] = Record{
			FleetID: fmt.Sprint(random.IntN(2)), VehicleID: fmt.Sprint(random.IntN(vehicles / 2)), VehicleType: "31",
			Time: t0 + int64(i/vehicles)*second, Speed: float64(random.IntN(30)), Has: HasSpeed,
		}
	}
	guessed := 0
	for i := range len(records) - 10 {
		r, coming := &records[i], &records[i+10]
		switch random.IntN(20) {
		case 0:
			told.Prefetch(&records[random.IntN(len(records))])
		case 1: // forgotten after it was looked up
			plain.Erase(records[i+1].FleetID, records[i+1].VehicleID)
			told.Erase(records[i+1].FleetID, records[i+1].VehicleID)
			fallthrough
		default:
			for told.Prefetch(coming); told.Len() >= leastToPrefetch && told.ahead.told-told.ahead.added <= 10; {
				told.Prefetch(coming)
			}
		}
		if v := told.ahead.at(told.ahead.added).vehicle; v != nil && v == told.Vehicle(r.FleetID, r.VehicleID) {
			guessed++
		}
		equal(t, "refused", told.Add(r, r.Time) != nil, plain.Add(r, r.Time) != nil)
	}
	equal(t, "most vehicles were found ahead", guessed > len(records)/2, true)
	equal(t, "books", told.Books(), plain.Books())
	for _, v := range plain.Vehicles() {
		equal(t, v.Key(), string(told.Vehicle(v.Fleet(), v.ID()).AppendState(nil)), string(v.AppendState(nil)))
	}
}

func TestOrdinaryRecordsAllocateNothing(t *testing.T) {
	f := newFleet(50)
	f.feed(50 * 8192) // twice round the loop, so that every spare part has grown
	before := f.found.offences
	equal(t, "allocations", testing.AllocsPerRun(20, func() { f.feed(1000) }), 0)
	equal(t, "offences were among them", f.found.offences > before+50, true)
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// tripSizes returns the bytes of memory and of saved state for each of so many live trips.
func tripSizes(trips int) (memory, saved float64) {
	f := newFleet(trips)
	before := heapInUse()
	f.feed(20 * trips)
	memory = heapInUse() - before
	return memory / float64(trips), savedSize(f.Detector)
}

func savedSize(d *Detector) float64 {
	var state []byte
	total := 0
	d.Checkpoint(func(v *Vehicle) {
		state = v.AppendState(state[:0])
		total += len(state)
	}, nil)
	return float64(total) / float64(d.Len())
}

func TestALiveTripIsSmall(t *testing.T) {
	if memory, saved := tripSizes(10_000); memory > 1024 || saved > 256 {
		t.Errorf("a trip takes %.0f bytes of memory and %.0f saved; want at most 1024 and 256", memory, saved)
	}
}

func BenchmarkAdd(b *testing.B) {
	for _, trips := range []int{1000, 10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint("trips=", trips), func(b *testing.B) {
			f := newFleet(trips)
			f.feed(6 * trips)
			f.found.offences = 0
			const batch = 1000
			for b.Loop() {
				f.feed(batch)
			}
			records := float64(b.N) * batch
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.Elapsed())/records, "ns/record")
			b.ReportMetric(records/b.Elapsed().Seconds(), "records/s")
			b.ReportMetric(float64(f.found.offences)/records*1000, "offences/1000")
		})
	}
}

func BenchmarkMemory(b *testing.B) {
	for _, trips := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("trips=", trips), func(b *testing.B) {
			for b.Loop() {
				memory, saved := tripSizes(trips)
				b.ReportMetric(memory, "B/trip")
				b.ReportMetric(saved, "saved-B/trip")
			}
		})
	}
}

// BenchmarkParked measures what is left of a vehicle after a week of trips.
func BenchmarkParked(b *testing.B) {
	for _, tripsADay := range []int64{2, 20} {
		b.Run(fmt.Sprint("trips-a-day=", tripsADay), func(b *testing.B) {
			for b.Loop() {
				f := newFleet(20_000)
				before := heapInUse()
				for trip := range 7 * tripsADay {
					f.second = trip * 86400 / tripsADay
					f.feed(f.vehicles)
				}
				f.Advance(f.Clock() + tripSilence)
				f.spareQueues = nil // they belong to the detector, however many vehicles it has
				b.ReportMetric((heapInUse()-before)/float64(f.Len()), "B/vehicle")
				b.ReportMetric(savedSize(f.Detector), "saved-B/vehicle")
			}
		})
	}
}

func BenchmarkState(b *testing.B) {
	f := newFleet(1000)
	f.feed(100_000)
	var vehicles []*Vehicle
	var states [][]byte
	f.Checkpoint(func(v *Vehicle) { vehicles, states = append(vehicles, v), append(states, v.AppendState(nil)) }, nil)
	b.Run("save", func(b *testing.B) {
		var state []byte
		for i := 0; b.Loop(); i++ {
			state = vehicles[i%1000].AppendState(state[:0])
		}
	})
	b.Run("restore", func(b *testing.B) {
		var d *Detector
		for i := 0; b.Loop(); i++ {
			if i%1000 == 0 {
				d = New(Config{Rules: defaultRules}, &f.found)
			}
			if _, err := d.Restore(vehicles[i%1000].Key(), states[i%1000]); err != nil {
				b.Fatal(err)
			}
		}
	})
}
