package detect

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var rounds = flag.Int("rounds", 1, "multiplies the number of seeds that the random tests try")

func TestDetectorAgreesWithTheReference(t *testing.T) {
	forEachColumn(t, "", func(t *testing.T, config Config) {
		config.SpeedLimit = 50
		var seen [NumKinds]bool
		for seed := range 8 * *rounds {
			random := rand.New(rand.NewPCG(uint64(seed), uint64(*config.DefaultClass)))
			records := wildDrive(random, 1500)
			want := referenceOffences(config, records)
			for _, o := range want {
				seen[o.Kind] = true
			}
			inOrder := detectAll(t, config, records)
			sent, repeats := disorder(random, records)
			disordered := detectAll(t, config, sent)
			if got := brief(inOrder.offences); got != brief(want) {
				t.Fatalf("seed %d:\n got %s\nwant %s", seed, got, brief(want))
			}
			if !slices.Equal(inOrder.transcript(), disordered.transcript()) {
				t.Fatalf("seed %d: disorder within the window changes the results", seed)
			}
			equal(t, "duplicates", disordered.books.Duplicate, repeats)
		}
		equal(t, "a kind never fired", slices.Contains(seen[:], false), false)
	})
}

func TestBacklogAgreesWithTheReference(t *testing.T) {
	config := Config{Rules: mustRules(t, "ktsa-2015"), DefaultClass: new(Truck), SpeedLimit: 50}
	for seed := range 30 * *rounds {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		records := wildDrive(random, 900)
		from := 10 + random.IntN(400)
		to := from + 20 + random.IntN(200)
		live, backlog := without(records, from, to), records[from:to]
		want := brief(append(referenceOffences(config, live), referenceOffences(config, backlog)...))

		// The backlog begins once the present is past the reorder window, and the two then mix.
		sent, present := slices.Clone(records[:from]), records[to:]
		sent, present = append(sent, present[:5]...), present[5:]
		late, repeats := disorder(random, backlog)
		for len(present)+len(late) > 0 {
			if random.IntN(len(present)+len(late)) < len(late) {
				sent, late = append(sent, late[0]), late[1:]
			} else {
				sent, present = append(sent, present[0]), present[1:]
			}
		}
		got := detectAll(t, config, sent)
		if brief(got.offences) != want {
			t.Fatalf("seed %d:\n got %s\nwant %s", seed, brief(got.offences), want)
		}
		equal(t, "backlog and duplicates", [2]int64{got.books.Backlog, got.books.Duplicate}, [2]int64{int64(len(backlog)), repeats})
	}
}

// entry is one call to a detector: a record, a tick if that is nil, or a flush.
type entry struct {
	record  *Record
	arrival int64
	flush   bool
}

func (e entry) play(d *Detector) {
	switch {
	case e.flush:
		d.Flush()
	case e.record == nil:
		d.Advance(e.arrival)
	default:
		_ = d.Add(e.record, e.arrival) // rejections show in the books
	}
}

// chaosHorizon is short enough for vehicles to be forgotten within a chaotic log.
const chaosHorizon = 12 * time.Minute

// chaoticLog is the log of a few vehicles with every fault of a feed at once.
func chaoticLog(random *rand.Rand, vehicles, samples int) []entry {
	var log []entry
	for vehicle := range vehicles {
		var shift, delay int64
		trip, driver, vehicleType, east := "a", "kim", "31", 0.0
		for _, r := range wildDrive(random, 190+samples)[190*min(vehicle, 1):] {
			switch random.IntN(250) {
			case 0:
				shift += random.Int64N(20 * minute)
			case 1:
				delay = random.Int64N(3 * minute)
			case 2, 3, 4, 5, 6, 7:
				delay = 0
			case 8:
				trip = []string{"", "a", "b"}[random.IntN(3)]
			case 9:
				driver = []string{"", "kim", "lee"}[random.IntN(3)]
			case 10:
				vehicleType = []string{"", "31", "bus", "99"}[random.IntN(4)]
			case 11:
				east++
			}
			r.FleetID, r.VehicleID = fmt.Sprint("f", vehicle%2), fmt.Sprint("v", vehicle/2)
			r.TripID, r.DriverID, r.VehicleType, r.Lon, r.Time = trip, driver, vehicleType, r.Lon+east, r.Time+shift
			arrival := r.Time + delay + random.Int64N(1<<random.IntN(14))
			log = append(log, entry{record: &r, arrival: arrival})
			switch again := r; random.IntN(40) {
			case 0:
				again.Time += random.Int64N(400)
				log = append(log, entry{record: &again, arrival: arrival + random.Int64N(1<<random.IntN(21))})
			case 1:
				log = append(log, entry{arrival: arrival + random.Int64N(10*minute), flush: random.IntN(50) == 0})
			}
		}
	}
	slices.SortStableFunc(log, func(a, b entry) int { return int(a.arrival - b.arrival) })
	return append(log, entry{flush: true})
}

func chaosConfig(live bool) Config {
	return Config{Rules: defaultRules, Live: live, Horizon: chaosHorizon, SpeedLimit: 50, Roads: &northRoad{}}
}

var defaultRules = new(Config).rules()

func TestRestoringAtAnyRecordChangesNothing(t *testing.T) {
	for seed := range 4 * *rounds {
		random := rand.New(rand.NewPCG(uint64(seed), 11))
		log, config := chaoticLog(random, 5, 400), chaosConfig(seed%2 == 0)
		want := &recorder{}
		unbroken := New(config, want)
		for _, e := range log {
			e.play(unbroken)
		}
		for _, every := range []int{1, 37} {
			got, store := &recorder{}, stored{}
			d := New(config, got)
			for i, e := range log {
				if e.play(d); i%every == 0 {
					store.save(d)
					d = store.restore(t, config, got)
				}
			}
			if !slices.Equal(got.transcript(), want.transcript()) || d.header != unbroken.header || d.Len() != unbroken.Len() {
				t.Fatalf("seed %d: restoring every %d records changes the results", seed, every)
			}
		}
	}
}

func TestTicksBetweenRecordsChangeNothing(t *testing.T) {
	for seed := range 3 * *rounds {
		log := chaoticLog(rand.New(rand.NewPCG(uint64(seed), 13)), 12, 200)
		log = slices.DeleteFunc(log, func(e entry) bool { return e.flush })
		want, got := &recorder{}, &recorder{}
		plain, ticked := New(chaosConfig(true), want), New(chaosConfig(true), got)
		for _, e := range log {
			for due, ok := ticked.NextDeadline(); ok && due < e.arrival; due, ok = ticked.NextDeadline() {
				ticked.Advance(max(due, ticked.Clock()+1))
			}
			e.play(plain)
			e.play(ticked)
		}
		if !slices.Equal(got.transcript(), want.transcript()) {
			t.Fatalf("seed %d: ticks change the results", seed)
		}
	}
}

func TestNothingCountsTwiceInChaos(t *testing.T) {
	for seed := range 10 * *rounds {
		got := &recorder{}
		d := New(chaosConfig(seed%2 == 0), got)
		for _, e := range chaoticLog(rand.New(rand.NewPCG(uint64(seed), 17)), 6, 600) {
			e.play(d)
			if b := d.Books(); b.In != b.Counted+b.Idle+b.Thinned+b.Duplicate+b.Rejected+b.Pending {
				t.Fatalf("seed %d: the books do not balance: %+v", seed, b)
			}
		}
		seen := map[any]bool{}
		once := func(what any) {
			if seen[what] {
				t.Fatalf("seed %d: %v came out twice", seed, what)
			}
			seen[what] = true
		}
		var inTrips, distance int64
		for _, s := range got.samples {
			once([2]any{s.Vehicle.Key(), s.Time / second})
		}
		for _, o := range got.offences {
			once(o.ID)
		}
		for _, trip := range got.trips {
			once(trip.ID)
			distance += trip.Millimetres
			for _, count := range trip.Offences {
				inTrips += int64(count)
			}
		}
		books := d.Books()
		equal(t, "samples", int64(len(got.samples)), books.Counted+books.Idle)
		equal(t, "pending", books.Pending, 0)
		equal(t, "offences in trips", inTrips, int64(len(got.offences)))
		equal(t, "distance in trips", distance, books.Millimetres)
		equal(t, "a fault never happened", min(books.Backlog, books.Duplicate, books.Thinned) == 0, false)
	}
}
