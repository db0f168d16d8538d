package detect

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestBadPositionsLeaveTheSpeedRules(t *testing.T) {
	for name, spoil := range map[string]func(r *Record){
		"zero":         func(r *Record) { r.Lon, r.Lat = 0, 0 },
		"out of range": func(r *Record) { r.Lat = 90.1 },
		"not a number": func(r *Record) { r.Lon = math.NaN() },
		"status 11":    func(r *Record) { r.Status, r.Has = 11, r.Has|HasStatus },
		"jump":         func(r *Record) { r.Lon += float64(r.Time%7000+1000) / 1000 },
	} {
		t.Run(name, func(t *testing.T) {
			records := edit(drive(slices.Concat(steady(30, 59), steady(40, 3), []float64{20})...), func(i int, r *Record) {
				if r.Heading = float64(i * 20 % 360); i > 0 {
					spoil(r)
				}
			})
			got := wantOffences(t, truck(), records, "RA 59-59 x1; RD 62-62 x1")
			equal(t, "position 59 s after the fix", got.offences[0].Position, Position{127, 37.5, true})
			equal(t, "position 60 s after the fix", got.samples[60].Position, Position{})
			equal(t, "position 62 s after the fix", got.offences[1].Position, Position{})
			equal(t, "heading in the evidence", got.offences[0].Evidence[0].HasHeading, false)
			equal(t, "records with no fix", got.trips[0].NoFixRecords, 62)
		})
	}
}

func TestJumpsAndReanchoring(t *testing.T) {
	believed := func(metresEast ...float64) string {
		records := edit(drive(steady(1, len(metresEast))...), func(i int, r *Record) {
			r.Lat, r.Lon = 60, math.Remainder(179.999+metresEast[i]/(111195.08/2), 360)
		})
		var marks strings.Builder
		for _, s := range detectAll(t, truck(), records).samples {
			marks.WriteByte(".x"[s.Quality.count(Jumped)])
		}
		return marks.String()
	}
	equal(t, "299 km/h, over the date line", believed(0, 83.1, 166.2), "...")
	equal(t, "301 km/h", believed(0, 83.6), ".x")
	equal(t, "one stray fix", believed(0, 9000, 10, 20), ".x..")
	equal(t, "three that agree", believed(0, 9000, 9010, 9020, 9030, 0), ".xx..x")
	equal(t, "three that do not", believed(0, 9000, 9010, 5000, 5010, 5020), ".xxxx.")
	equal(t, "not in a row", believed(0, 9000, 9010, 10, 9020, 9030), ".xx.xx")
}

func TestFaultySpeedsAreUnknownNotZero(t *testing.T) {
	config := truck()
	config.SpeedLimit = 50
	status := func(code uint8) func(r *Record) {
		return func(r *Record) { r.Speed, r.Status, r.Has = 0, code, r.Has|HasStatus }
	}
	for name, spoil := range map[string]func(r *Record){
		"255":       func(r *Record) { r.Speed = 255 },
		"negative":  func(r *Record) { r.Speed = -1 },
		"absurd":    func(r *Record) { r.Speed = 65535 },
		"NaN":       func(r *Record) { r.Speed = math.NaN() },
		"status 12": status(12),
	} {
		records := drive(20, 20, 20)
		spoil(&records[1])
		got := wantOffences(t, config, records, "")
		equal(t, name, got.samples[1].Quality, NoSpeed)
		equal(t, name+" counted", got.books.Counted, 3)
	}
	for _, code := range []uint8{13, 14, 21, 99} {
		records := drive(20, 20, 20)
		status(code)(&records[1])
		wantOffences(t, config, records, "SS 1-1 x1; QS 2-2 x1")
	}
}

func TestTheFirstOfOneTimeCounts(t *testing.T) {
	for at := range 8 { // held in the reorder window, and judged
		records := drive(steady(30, 8)...)
		rival := records[at]
		rival.Speed = 45
		equal(t, "duplicates", wantOffences(t, truck(), slices.Insert(records, at+1, rival), "").books.Duplicate, 1)
	}
}

func tenHertz(records []Record, offset int64) []Record {
	var fast []Record
	for _, r := range records {
		r.Time += offset
		for range 10 {
			fast = append(fast, r)
			r.Time, r.Speed = r.Time+100, r.Speed+3
		}
	}
	return fast
}

func TestAnUploadSentTwiceIsDuplicates(t *testing.T) {
	trip := without(drive(slices.Concat(steady(20, 30), steady(30, 60))...), 40, 70)
	for name, records := range map[string][]Record{"1 Hz": trip, "10 Hz": tenHertz(trip, 0)} {
		for _, flush := range []bool{false, true} {
			got := &recorder{}
			d := New(truck(), got)
			if feed(t, d, 0, records...); flush {
				d.Flush()
			}
			feed(t, d, 0, records...)
			d.Flush()
			equal(t, name+" offences", brief(got.offences), "RA 30-30 x1")
			equal(t, name+" duplicates", d.Books().Duplicate, int64(len(records)))
			equal(t, name+" trips", len(got.trips), 1)
		}
	}
}

func TestFastFeedsAreThinnedToTheFirstOfEachSecond(t *testing.T) {
	records := tenHertz(drive(20, 20, 20, 20, 20, 20, 26, 26), 30)
	equal(t, "thinned", wantOffences(t, truck(), records, "RA 6.03-6.03 x1").books.Thinned, 72)

	d := New(truck(), &recorder{})
	feed(t, d, 0, records...)
	equal(t, "pending, in order", d.Books().Pending, 0)

	records[60], records[62] = records[62], records[60]
	records[0], records[1] = records[1], records[0]
	wantOffences(t, truck(), records, "RA 6.03-6.03 x1")
}

func TestReorderWindow(t *testing.T) {
	records := drive(slices.Concat(steady(20, 10), steady(26, 10))...)
	late := func(index, places int) []Record {
		return slices.Insert(without(records, index, index+1), index+places, records[index])
	}
	for _, index := range []int{0, 9, 10} {
		equal(t, "backlog within the window", wantOffences(t, truck(), late(index, 3), "RA 10-10 x1").books.Backlog, 0)
	}
	got := wantOffences(t, truck(), late(10, 4), "")
	equal(t, "backlog past the window", got.books.Backlog, 1)
	equal(t, "counted", got.books.Counted, 20)
}

func TestLateSamplesUnderAStepDoubleNothing(t *testing.T) {
	config := truck()
	config.SpeedLimit = 50
	records := drive(steady(72, 40)...)
	got := wantOffences(t, config, slices.Concat(without(records, 10, 20), records[10:20]), "OS 0-39 x30")
	equal(t, "counted", got.books.Counted, 40)
	equal(t, "distance and time", [2]int64{got.books.Millimetres, got.books.DrivingMillis}, [2]int64{39 * 20_000, 39_000})

	// What the step could not see is still found.
	records = drive(slices.Concat(steady(68, 14), []float64{74}, steady(68, 25))...)
	wantOffences(t, config, slices.Concat(without(records, 10, 20), records[10:20]), "OS 14-14 x1; RA 14-14 x1")
}

func TestBacklogIsJudgedApart(t *testing.T) {
	// The speed leaps at both ends of the outage, and once inside it.
	records := drive(slices.Concat(steady(20, 10), steady(30, 15), steady(40, 15), steady(50, 10), steady(60, 40))...)
	for _, presentFirst := range []int{1, 2, 10} {
		sent := slices.Concat(records[:10], records[40:40+presentFirst])
		for i, r := range records[10:40] {
			sent = append(sent, r, records[40+presentFirst+i])
		}
		got := wantOffences(t, truck(), sent, "RA 25-25 x1; RA 50-50 x1")
		equal(t, "backlog", got.books.Backlog, 30)
		for _, o := range got.offences {
			equal(t, "offence is of the backlog", o.Backlog, o.Start == t0+25*second)
		}
		equal(t, "summaries", len(got.trips), 2)
	}

	t.Run("newest file first", func(t *testing.T) {
		got := wantOffences(t, truck(), slices.Concat(records[45:], records[20:45], records[:20], records), "RA 10-10 x1; RA 25-25 x1; RA 40-40 x1; RA 50-50 x1")
		equal(t, "duplicates", got.books.Duplicate, int64(len(records)))
	})
	t.Run("no step over a live sample", func(t *testing.T) {
		records := drive(20, 20, 20, 30, 30, 30, 30, 30, 30, 30, 30, 30)
		wantOffences(t, truck(), slices.Concat(records[2:3], records[6:], records[:2], records[3:6]), "")
	})
}

func TestAnOutageOutlivesManySmallHoles(t *testing.T) {
	var live, backlog []Record
	for i, r := range drive(steady(30, 6000)...) {
		r.Time += int64(min(i/50, 60)) * 60 * minute // sixty stops of an hour
		switch {
		case i >= 5000 && i < 5060:
			backlog = append(backlog, r)
		case i%7 != 0:
			live = append(live, r)
		}
	}
	d := New(truck(), &recorder{})
	feed(t, d, 0, live...)
	equal(t, "spans", d.Vehicle("", "v").covered.len(), maxSpans)
	feed(t, d, 0, slices.Concat(backlog, live, backlog)...)
	d.Flush()
	equal(t, "backlog", d.Books().Backlog, 60)
	equal(t, "duplicates", d.Books().Duplicate, int64(len(live)+60))
}

func TestAClockAheadIsRejectedAndMovesNothing(t *testing.T) {
	for _, config := range []Config{truck(), liveTruck()} {
		got := &recorder{}
		d := New(config, got)
		for _, r := range drive(20, 20, 20, 20, 20, 26, 32, 32) {
			feed(t, d, r.Time, r)
			arrival := r.Time
			r.Time += 10*minute + 1
			wantRejection(t, d, r, arrival, ReasonClockAhead, "set the device's clock")
		}
		equal(t, "offences", brief(got.offences), "RA 5-6 x2")
		equal(t, "backlog", d.Books().Backlog, 0)
		feed(t, d, t0+10*second, edit(drive(20), func(_ int, r *Record) { r.Time += 10*second + 10*minute })...)
	}
}

func TestAClock1024WeeksBehind(t *testing.T) {
	behind := edit(drive(20, 26), func(_ int, r *Record) { r.Time -= gpsRollover })
	got := &recorder{}
	d := New(liveTruck(), got)
	feed(t, d, t0+2*second, behind...)
	d.Flush()
	equal(t, "live offences", brief(got.offences), "RA 1-1 x1")
	equal(t, "corrected", d.Books().CorrectedWeeks, 2)
	equal(t, "quality", got.samples[0].Quality&CorrectedWeeks, CorrectedWeeks)
	for _, weeks := range []int64{1, -2} {
		r := behind[0]
		r.Time += weeks * week
		wantRejection(t, d, r, t0+2*second, ReasonTooOld, "--clock event")
	}

	got = &recorder{}
	d = New(truck(), got)
	feed(t, d, t0+2*second, behind...)
	d.Flush()
	equal(t, "history is left alone", got.offences[0].Start, behind[1].Time)
}

func TestSparseFeeds(t *testing.T) {
	config := truck()
	config.SpeedLimit = 40
	every := func(seconds int64) []Record {
		return edit(drive(36, 72, 72, 0), func(i int, r *Record) { r.Time = t0 + int64(i)*seconds*second })
	}
	for _, seconds := range []int64{5, 10, 15} {
		got := wantOffences(t, config, every(seconds), fmt.Sprintf("OS %d-%d x2", seconds, 2*seconds))
		equal(t, "distance", got.trips[0].Millimetres, 45_000*seconds)
		equal(t, "sparse driving", [3]int64{got.books.SparseRecords, got.books.SparseMillis, got.trips[0].SparseMillis}, [3]int64{2, 2000 * seconds, 2000 * seconds})
	}
	got := wantOffences(t, config, every(16), "OS 16-16 x1; OS 32-32 x1")
	equal(t, "distance and sparse records", [2]int64{got.books.Millimetres, got.books.SparseRecords}, [2]int64{0, 2})
}

func TestWrongUnitsAreNamed(t *testing.T) {
	divided := func(factor float64, samples int) []Record {
		return edit(drive(steady(72, 300)...), func(i int, r *Record) {
			if i < samples {
				r.Speed /= factor
			}
		})
	}
	for unit, factor := range map[string]float64{"mph": 1.609, "knots": 1.852, "m/s": 3.6, "tenths of km/h": 0.1} {
		got := detectAll(t, truck(), divided(factor, 300))
		if len(got.warnings) != 1 || !strings.Contains(got.warnings[0].Message, unit) {
			t.Fatalf("%s: got the warnings %+v", unit, got.warnings)
		}
		equal(t, "the trip's unit", got.trips[0].LikelyUnit, unit)
		equal(t, "warnings in the books", got.books.UnitWarnings, 1)
	}
	equal(t, "warnings for a worn tyre", len(detectAll(t, truck(), divided(1.1, 300)).warnings), 0)
	equal(t, "warnings for a short spell", len(detectAll(t, truck(), divided(1.609, 45)).warnings), 0)
}

func spansOf(trips []Trip) string {
	var parts []string
	for _, trip := range trips {
		parts = append(parts, fmt.Sprintf("%s %d-%d", trip.DriverID, (trip.Start-t0)/second, (trip.End-t0)/second))
	}
	return strings.Join(parts, ";")
}

func TestTripsWithNoIDEndAfterFiveMinutes(t *testing.T) {
	pause := func(seconds int) []Record {
		return edit(drive(slices.Concat(steady(5, 10), steady(0, seconds), steady(7, 10))...), func(_ int, r *Record) { r.TripID = "" })
	}
	equal(t, "299 s idle", spansOf(wantOffences(t, truck(), pause(299), "QS 309-309 x1").trips), " 0-318")
	got := wantOffences(t, truck(), pause(1000), "QS 1010-1010 x1")
	equal(t, "long idle", spansOf(got.trips), " 0-309; 1010-1019")
	equal(t, "the quick start is the second trip's", got.trips[1].Offences[QS], 1)
	equal(t, "299 s silent", spansOf(detectAll(t, truck(), without(pause(298), 10, 308)).trips), " 0-317")
	equal(t, "300 s silent", spansOf(detectAll(t, truck(), without(pause(299), 10, 309)).trips), " 0-9; 309-318")
	equal(t, "only parked", spansOf(detectAll(t, truck(), pause(1000)[10:1000]).trips), "")
	named := edit(pause(1000), func(_ int, r *Record) { r.TripID = "trip" })
	equal(t, "long idle with a trip id", spansOf(detectAll(t, truck(), named).trips), " 0-1019")
}

func TestANewTripIDBeginsATrip(t *testing.T) {
	records := edit(drive(20, 26, 32, 38), func(i int, r *Record) { r.TripID = fmt.Sprint(i / 2) })
	got := wantOffences(t, truck(), records, "RA 1-1 x1; RA 3-3 x1")
	equal(t, "trips", got.offences[0].TripID+got.offences[1].TripID+spansOf(got.trips), "01 0-1; 2-3")
}

func TestEachDriverGetsTheirOwnOffences(t *testing.T) {
	drivers := []string{"", "kim", "", "kim", "lee", "lee"}
	records := edit(drive(9, 9, 0, 0, 9, 9), func(i int, r *Record) { r.DriverID = drivers[i] })
	got := wantOffences(t, truck(), records, "SS 2-2 x1; QS 4-4 x1")
	equal(t, "drivers", got.offences[0].DriverID+got.offences[1].DriverID, "kimlee")
	equal(t, "trips", spansOf(got.trips), "kim 0-3;lee 4-5")
}

func TestTripSummary(t *testing.T) {
	records := edit(drive(0, 0, 0, 36, 36, 72, 72, 255, 72), func(i int, r *Record) {
		if i >= 4 {
			r.SpeedLimit, r.Has = 50, r.Has|HasSpeedLimit
		}
	})
	records[8].Lon++
	got := wantOffences(t, truck(), records, "QS 3-3 x1; OS 5-6 x2; RA 5-5 x1; OS 8-8 x1").trips[0]
	equal(t, "trip", got, Trip{
		Origin: got.Origin, ID: got.ID, Start: t0, End: t0 + 8*second, Rules: "ktsa-2015",
		Records: 6, IdleRecords: 3, DrivingMillis: 6000, IdleMillis: 2000,
		Millimetres: 50_000, OverLimitMillimetres: 35_000, NoLimitMillimetres: 5000,
		Offences:       [NumKinds]int{OS: 2, RA: 1, QS: 1},
		NoSpeedRecords: 1, NoFixRecords: 1, JumpedRecords: 1,
	})
}
