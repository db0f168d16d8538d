package detect

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"
)

func TestRejections(t *testing.T) {
	d := New(Config{}, &recorder{})
	for _, c := range []struct {
		spoil        func(r *Record)
		reason, hint string
	}{
		{func(r *Record) { r.VehicleID, r.TripID = "", "" }, ReasonNoVehicle, "vehicle_id"},
		{func(r *Record) { r.DriverID = strings.Repeat("x", MaxIDLength+1) }, ReasonBadID, "driver_id has 129 bytes"},
		{func(r *Record) { r.Has = 0 }, ReasonNoSpeed, "km/h"},
		{func(r *Record) { r.Time = 0 }, ReasonBadTime, "1970"},
		{func(r *Record) { r.Time = math.MinInt64 }, ReasonBadTime, "1970"},
		{func(r *Record) { r.Time = math.MaxInt64 }, ReasonBadTime, "2100"},
		{func(r *Record) { r.VehicleType = "" }, ReasonUnknownClass, "--vehicle-type"},
		{func(r *Record) { r.VehicleType = "41" }, ReasonUnknownClass, `"41"`},
	} {
		r := drive(20)[0]
		r.VehicleType = "bus"
		c.spoil(&r)
		wantRejection(t, d, r, 0, c.reason, c.hint)
	}
	equal(t, "vehicles", d.Len(), 0)

	longest := strings.Repeat("x", MaxIDLength)
	feed(t, d, 0, Record{FleetID: longest, VehicleID: longest, TripID: longest, VehicleType: "bus", Time: t0, Has: HasSpeed})
	equal(t, "the longest ids", restoredCopy(t, d, Config{}, &recorder{}).Vehicle(longest, longest).ID(), longest)
}

func TestVehicleTypes(t *testing.T) {
	classOf := func(config Config, vehicleType string) string {
		got := &recorder{}
		d := New(config, got)
		if d.Add(&Record{VehicleID: "v", VehicleType: vehicleType, Time: t0, Has: HasSpeed}, 0) != nil {
			return "none"
		}
		d.Flush()
		return got.samples[0].Class.String()
	}
	for want, types := range map[string]string{
		"bus":   "11,12,13,14,15,16,17,42,51,bus,City Bus,city_bus,시내버스,전세 버스",
		"taxi":  "21,22,TAXI,owner-taxi,개인택시, 21",
		"truck": "31,32,truck,general freight,개별화물",
		"none":  "41,98,99,00,car,비사업용",
	} {
		for vehicleType := range strings.SplitSeq(types, ",") {
			equal(t, vehicleType, classOf(Config{Rules: mustRules(t, "ktsa-2015")}, vehicleType), want)
		}
	}
	config := Config{DefaultClass: new(Bus), Types: map[string]Class{"41": Taxi, "11": Truck, "Van": Truck}}
	for vehicleType, want := range map[string]string{"41": "taxi", "비사업용": "taxi", "city bus": "truck", "van": "truck", "99": "bus", "": "bus", "22": "taxi"} {
		equal(t, "remapped "+vehicleType, classOf(config, vehicleType), want)
	}

	records := drive(20, 26, 34)
	records[0].VehicleType = "taxi"
	wantOffences(t, truck(), records, "RA 2-2 x1")
}

func TestRecordsMayPointIntoAReusedBuffer(t *testing.T) {
	got := &recorder{}
	d := New(Config{}, got)
	for _, r := range drive(20, 20, 20, 20, 20, 30) {
		buffer := []byte("fleetcartripkimbus")
		text := unsafe.String(&buffer[0], len(buffer))
		r.FleetID, r.VehicleID, r.TripID, r.DriverID, r.VehicleType = text[:5], text[5:8], text[8:12], text[12:15], text[15:]
		feed(t, d, 0, r)
		clear(buffer)
	}
	d.Flush()
	for _, o := range []Origin{got.samples[0].Origin, got.offences[0].Origin, got.trips[0].Origin} {
		equal(t, "ids", o.Vehicle.Fleet()+o.Vehicle.ID()+o.TripID+o.DriverID, "fleetcartripkim")
	}
}

// tick moves a live detector to its next deadline, and returns that in milliseconds from t0.
func tick(t *testing.T, d *Detector) int64 {
	t.Helper()
	deadline, ok := d.NextDeadline()
	if !ok {
		t.Fatal("there is no deadline")
	}
	d.Advance(deadline - 1)
	if still, _ := d.NextDeadline(); still != deadline {
		t.Fatalf("the deadline %d was acted on early", deadline)
	}
	d.Advance(deadline)
	return deadline - t0
}

func TestLiveTimeouts(t *testing.T) {
	got := &recorder{}
	d := New(liveTruck(), got)
	records := drive(20, 26)
	feed(t, d, t0, records...)
	equal(t, "pending", d.Books().Pending, 2)
	equal(t, "end of the reorder window", tick(t, d), 3001)
	equal(t, "samples and offences", [2]int{len(got.samples), len(got.offences)}, [2]int{2, 0})
	equal(t, "silence", tick(t, d), 20*second)
	equal(t, "offences and trips", fmt.Sprint(brief(got.offences), " ", len(got.trips)), "RA 1-1 x1 0")
	equal(t, "end of the trip", tick(t, d), 5*minute)
	equal(t, "trips and offences", [3]int{len(got.trips), got.trips[0].Offences[RA], len(got.offences)}, [3]int{1, 1, 1})

	feed(t, d, t0+week, records...)
	equal(t, "duplicates at the horizon", d.Books().Duplicate, 2)
	equal(t, "the horizon", tick(t, d), week+2*second)
	equal(t, "vehicles", d.Len(), 0)
	wantRejection(t, d, records[1], t0+week+2*second, ReasonTooOld, "168h")
	_, ok := d.NextDeadline()
	equal(t, "a deadline is left", ok, false)
}

func TestSilenceNeverDoublesAnOffence(t *testing.T) {
	config := liveTruck()
	config.SpeedLimit = 50
	upload := func(records []Record) string {
		got := &recorder{}
		d := New(config, got)
		for batch := range slices.Chunk(records, 60) {
			feed(t, d, batch[len(batch)-1].Time, batch...)
		}
		d.Advance(d.Clock() + tripSilence)
		return brief(got.offences)
	}
	equal(t, "before the device's pace is known", upload(drive(steady(72, 240)...)), "OS 0-59 x60; LOS 0-180 x181")
	equal(t, "once it is", upload(drive(append(steady(70, 70), steady(72, 170)...)...)), "OS 70-239 x170")
}

func ofVehicle(id string, shift int64, records []Record) []Record {
	return edit(records, func(_ int, r *Record) { r.VehicleID, r.Time = id, r.Time+shift })
}

func TestOneWrongClockCannotMoveEventTime(t *testing.T) {
	config := truck()
	config.Horizon = time.Hour
	got := &recorder{}
	d := New(config, got)
	good, wrong := drive(20, 20, 20, 20, 20, 26, 32, 32), ofVehicle("wrong", 50*week, drive(steady(20, 16)...))
	feed(t, d, 0, good[0])
	_, several := d.Latest()
	equal(t, "clock and several, with one vehicle", fmt.Sprint(d.Clock(), several), "0 false")
	for i, r := range good[1:] {
		feed(t, d, 0, wrong[2*i], wrong[2*i+1], r)
		equal(t, "clock", d.Clock(), r.Time)
	}
	latest, several := d.Latest()
	equal(t, "latest and several", fmt.Sprint(latest-t0, several), "7000 true")
	equal(t, "offences", brief(got.offences), "RA 5-6 x2")
	d.Advance(t0 + week)
	_, ok := d.NextDeadline()
	equal(t, "ticks matter", ok || d.Clock() != t0+7*second, false)

	// Two clocks do, and then the silent vehicle's trip ends and it is forgotten.
	feed(t, d, 0, wrong[14], ofVehicle("other", 2*60*minute, good)[0])
	equal(t, "trips", spansOf(got.trips), " 0-7")
	equal(t, "the silent vehicle", d.Vehicle("", "v"), nil)
	wantRejection(t, d, good[7], 0, ReasonTooOld, "1h")
}

func TestFilesGroupedByVehicleAreJudgedWhole(t *testing.T) {
	config := truck()
	config.SpeedLimit, config.Horizon = 50, 24*time.Hour
	fast := drive(steady(72, 700)...)
	got := detectAll(t, config, slices.Concat(ofVehicle("a", 60*minute, fast), ofVehicle("b", 90*minute, fast), ofVehicle("c", 0, fast)))
	equal(t, "offences", brief(only(OS, got.offences)), "OS 0-699 x700; OS 3600-4299 x700; OS 5400-6099 x700")
}

func TestSortedInputNeverTimesOutAndCanBeFreed(t *testing.T) {
	config := truck()
	config.Sorted = true
	got := &recorder{}
	d := New(config, got)
	records := drive(20, 26, 32)
	feed(t, d, 0, slices.Concat(records[:2], ofVehicle("a", week, records), ofVehicle("b", week, records), records[2:])...)
	equal(t, "pending", d.Books().Pending, 0)
	d.FinishBefore(t0 + 2*second)
	equal(t, "vehicles", d.Len(), 3)
	d.FinishBefore(t0 + 3*second)
	equal(t, "offences", brief(got.offences), "RA 1-2 x2")
	d.Finish("", "a")
	d.Finish("", "b")
	d.Finish("", "nobody")
	equal(t, "trips", len(got.trips), 3)
	equal(t, "what is kept", d.Len()+d.Changed()+len(d.timers), 0)
}

func TestErasure(t *testing.T) {
	got := &recorder{}
	d := New(liveTruck(), got)
	records := edit(without(drive(20, 20, 20, 20, 26, 26, 26), 5, 6), func(_ int, r *Record) { r.FleetID, r.DriverID = "f", "kim" })
	elsewhere := edit(records, func(_ int, r *Record) { r.FleetID = "g" })
	feed(t, d, t0, slices.Concat(records, ofVehicle("w", 0, records), elsewhere)...)
	store := stored{}
	store.save(d)

	equal(t, "erased", [2]bool{d.Erase("f", "w"), d.Erase("f", "w")}, [2]bool{true, false})
	equal(t, "vehicles that had the driver", d.EraseDriver("f", "kim"), 1)
	store.save(d)
	equal(t, "stored vehicles", len(store.vehicles), 2)
	equal(t, "the driver is stored", strings.Contains(string(store.vehicles[VehicleKey("f", "v")]), "kim"), false)
	equal(t, "the other fleet's is", strings.Contains(string(store.vehicles[VehicleKey("g", "v")]), "kim"), true)

	d.Advance(t0 + tripSilence)
	equal(t, "trips", spansOf(got.trips), " 0-6;kim 0-6")
	equal(t, "pending and rejected", [2]int64{d.Books().Pending, d.Books().Rejected}, [2]int64{0, 1})
}

func TestVehicleTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table, want := newVehicleTable(), map[[2]string]*Vehicle{}
	for i := range 30_000 {
		ids := [2]string{[]string{"", "1", "11"}[random.IntN(3)], fmt.Sprint(random.IntN(200))}
		v := table.find(ids[0], ids[1])
		if v != want[ids] || table.count != len(want) {
			t.Fatalf("step %d: the table differs from the map at %q", i, ids)
		}
		switch growing := i/5000%2 == 0; {
		case v == nil && growing:
			want[ids] = newVehicle(ids[0], ids[1])
			table.insert(want[ids])
		case v != nil && (!growing || i%3 == 0):
			delete(want, ids)
			table.remove(v)
		}
	}
	equal(t, "slots once it is empty again", len(table.slots), leastSlots)
}

func TestBooksAddEveryCount(t *testing.T) {
	var one, sum Books
	equal(t, "entries", len(one.entries()), int(unsafe.Sizeof(one)/8))
	for i, entry := range one.entries() {
		*entry = int64(i + 1)
	}
	sum.Add(one)
	sum.Add(one)
	for i, entry := range sum.entries() {
		equal(t, "sum", *entry, int64(2*i+2))
	}
}
