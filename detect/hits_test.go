package detect

import (
	"fmt"
	"slices"
	"testing"
)

// published is the table of docs/offences.md, typed apart from the rule files.
type published struct {
	quickStart, suddenStop, lane float64
	acceleration, deceleration   map[float64]float64 // by starting speed
	turnSpeed, uTurnSpeed        float64
	turnWindow, uTurnWindow      int
}

func publishedFor(config Config) published {
	of := func(values ...float64) float64 { return values[*config.DefaultClass] }
	p := published{
		quickStart: of(6, 8, 10), suddenStop: of(8, 9, 14), lane: of(6, 8, 10),
		acceleration: map[float64]float64{6: of(5, 6, 8), 20.1: of(5, 6, 8)},
		deceleration: map[float64]float64{30: of(8, 9, 14), 80: of(8, 9, 14)},
		turnSpeed:    of(20, 25, 30), turnWindow: int(of(4, 4, 3)),
		uTurnSpeed: of(15, 20, 25), uTurnWindow: int(of(8, 8, 6)),
	}
	if config.Rules.Name() == "ktsa-2022" {
		p.acceleration = map[float64]float64{6: of(7, 8, 12), 10: of(7, 8, 12), 10.1: of(6, 7, 10), 20: of(6, 7, 10), 20.1: of(5, 6, 8)}
		p.deceleration = map[float64]float64{30: of(8, 9, 14), 30.1: of(8, 10, 15), 50: of(8, 10, 15), 50.1: of(8, 12, 15)}
		p.turnWindow, p.uTurnWindow = int(of(3, 3, 2)), int(of(6, 6, 4))
	}
	return p
}

// evenly spreads an angle over steps, to the hundredth of a degree.
func evenly(angle float64, steps int) []float64 {
	each := float64(int(angle*100)/steps) / 100
	return append(steady(each, steps-1), angle-each*float64(steps-1))
}

func only(kind Kind, offences []Offence) []Offence {
	return slices.DeleteFunc(slices.Clone(offences), func(o Offence) bool { return o.Kind != kind })
}

func TestSpeedChangesFireAtTheirThresholdAndNotBelow(t *testing.T) {
	forEachColumn(t, "", func(t *testing.T, config Config) {
		p := publishedFor(config)
		check := func(kind string, rate, v0, v1, justBelow float64) {
			t.Helper()
			for _, o := range wantOffences(t, config, drive(v0, v1), kind+" 1-1 x1").offences {
				equal(t, kind+" peak and threshold", [2]float64{o.Peak, o.Threshold}, [2]float64{rate, rate})
			}
			wantOffences(t, config, drive(v0, justBelow), "")
		}
		for _, v0 := range []float64{0, 5.9} {
			check("QS", p.quickStart, v0, v0+p.quickStart, v0+p.quickStart-0.01)
		}
		for v0, rate := range p.acceleration {
			check("RA", rate, v0, v0+rate, v0+rate-0.01)
		}
		for _, v1 := range []float64{0, 5.9} {
			check("SS", p.suddenStop, v1+p.suddenStop, v1, v1+0.01)
		}
		for v0, rate := range p.deceleration {
			check("RD", rate, v0, v0-rate, v0-rate+0.01)
		}
		wantOffences(t, config, drive(26, 6), "RD 1-1 x1")
	})
}

func TestTurnsFireAtTheirThresholdsAndNotBelow(t *testing.T) {
	forEachColumn(t, "", func(t *testing.T, config Config) {
		p := publishedFor(config)
		for _, rule := range []struct {
			kind         Kind
			angle, speed float64
			window       int
		}{{ST, 60, p.turnSpeed, p.turnWindow}, {SUT, 160, p.uTurnSpeed, p.uTurnWindow}} {
			find := func(records []Record) string { return brief(only(rule.kind, detectAll(t, config, records).offences)) }
			for sign, direction := range map[float64]string{1: "right", -1: "left"} {
				turns := evenly(sign*rule.angle, rule.window)
				want := fmt.Sprintf("%s %s %d-%[3]d x1", rule.kind, direction, rule.window)
				equal(t, "at the threshold", find(steer(rule.speed, turns...)), want)
				equal(t, "too narrow", find(steer(rule.speed, evenly(sign*(rule.angle-0.01), rule.window)...)), "")
				equal(t, "too long", find(steer(rule.speed, evenly(sign*rule.angle, rule.window+1)...)), "")
				for slow := range rule.window + 1 {
					records := steer(rule.speed, turns...)
					records[slow].Speed -= 0.01
					equal(t, fmt.Sprint("too slow at sample ", slow), find(records), "")
				}
			}
		}
	})
}

func TestLaneChangesFireAtTheirThresholdsAndNotBelow(t *testing.T) {
	forEachColumn(t, "", func(t *testing.T, config Config) {
		rate := publishedFor(config).lane
		swerve := func(v0, v1, turn, residue float64) []Record {
			back := (residue - turn) / 4
			records := steer(v1, turn, back, back, back, back)
			records[0].Speed = v0
			return records
		}
		for _, c := range []struct {
			v0, v1, turn, residue float64
			want                  string
		}{
			{30, 30, rate, 0, "SLC 1-1 x1"}, {30, 30, -rate, 0, "SLC 1-1 x1"}, {30, 30, rate - 0.01, 0, ""},
			{29.99, 30, rate, 0, ""}, {30, 29.99, rate, 0, ""},
			{50, 50, rate, 2, "SLC 1-1 x1"}, {50, 50, rate, 2.04, ""}, {50, 50, rate, -2, "SLC 1-1 x1"}, {50, 50, rate, -2.04, ""},
			{50, 52, rate, 0, "SLC 1-1 x1"}, {50, 48, rate, 0, "SLC 1-1 x1"}, {50, 52.01, rate, 0, ""}, {50, 47.99, rate, 0, ""},
			{50, 53, rate, 0, "SO 1-1 x1"}, {50, 52.99, rate, 0, ""}, {50, 53, rate - 0.01, 0, ""}, {50, 47, rate, 0, ""},
		} {
			equal(t, fmt.Sprint(c), brief(detectAll(t, config, swerve(c.v0, c.v1, c.turn, c.residue)).offences), c.want)
		}
		wantOffences(t, config, swerve(50, 50, rate, 0)[:5], "") // the trip ends before it is back on course
	})
}

func TestOverspeed(t *testing.T) {
	forEachColumn(t, "", func(t *testing.T, config Config) {
		config.SpeedLimit = 60
		wantOffences(t, config, drive(80.01), "OS 0-0 x1")
		wantOffences(t, config, drive(80), "")
		wantOffences(t, config, drive(steady(81, 180)...), "OS 0-179 x180")
		wantOffences(t, config, drive(steady(81, 181)...), "OS 0-180 x181; LOS 0-180 x181")
	})
	config := truck()
	config.SpeedLimit = 60
	fast := drive(steady(81, 400)...)
	wantOffences(t, config, without(fast, 175, 185), "OS 0-399 x390; LOS 0-185 x176")
	wantOffences(t, config, without(fast[:30], 1, 15), "OS 0-29 x16")
	wantOffences(t, config, without(fast[:30], 1, 16), "OS 0-0 x1; OS 16-29 x14")
	wantOffences(t, config, drive(81, 82, 80, 81), "OS 0-1 x2; OS 3-3 x1")
}

// northRoad is a road with a limit of 30 that begins just north of where drives do.
type northRoad struct{ calls []string }

func (n *northRoad) Match(_, lat, heading float64, previous int32) (int32, float64) {
	n.calls = append(n.calls, fmt.Sprint(heading, previous))
	if lat > 37.5 {
		return 7, 30
	}
	return -1, 0
}

func TestLimitIsTheRecordsThenTheRoadsThenTheDefault(t *testing.T) {
	records := drive(steady(70, 4)...)
	records[2].SpeedLimit, records[2].Has = 50, records[2].Has|HasSpeedLimit
	records[3].Has &^= HasHeading
	config, road := truck(), &northRoad{}
	config.Roads, config.SpeedLimit = road, 70
	got := wantOffences(t, config, records, "OS 1-1 x1; OS 3-3 x1")
	equal(t, "threshold", got.offences[0].Threshold, 50)
	equal(t, "headings and previous roads", fmt.Sprint(road.calls), "[0 -1 0 -1 0 7 NaN 7]")
	equal(t, "roads", [2]int32{got.samples[0].Road, got.samples[1].Road}, [2]int32{-1, 7})
	equal(t, "over the limit", [2]bool{got.samples[0].OverLimit, got.samples[2].OverLimit}, [2]bool{false, true})

	unlimited := wantOffences(t, truck(), drive(steady(180, 11)...), "").books
	equal(t, "driving with no limit", [3]int64{unlimited.NoLimitRecords, unlimited.NoLimitMillis, unlimited.NoLimitMillimetres}, [3]int64{11, 10_000, 500_000})
}

func TestWhichStepsAreJudged(t *testing.T) {
	after := func(millis int64, records []Record) []Record {
		records[1].Time = t0 + millis
		return records
	}
	wantOffences(t, truck(), drive(8.3, 13.3), "RA 1-1 x1")
	wantOffences(t, truck(), drive(11.4, 16.4), "RA 1-1 x1") // under 5 in binary
	wantOffences(t, truck(), after(2000, drive(20, 30)), "RA 2-2 x1")
	wantOffences(t, truck(), after(2000, drive(20, 29.99)), "")
	wantOffences(t, truck(), after(2001, drive(20, 40)), "")
	wantOffences(t, truck(), drive(20, 60), "RA 1-1 x1")
	equal(t, "implausible", wantOffences(t, truck(), drive(20, 60.01), "").trips[0].ImplausibleRecords, 1)
	wantOffences(t, truck(), drive(60.01, 20), "")

	wantOffences(t, truck(), steer(25, 59.99, 0.01), "ST right 2-4 x3")
	wantOffences(t, truck(), steer(25, 60, 0.01), "")
	for name, spoil := range map[string]func(records []Record){
		"frozen position": func(r []Record) { r[2].Lat = r[1].Lat },
		"no position":     func(r []Record) { r[2].Has &^= HasPosition },
		"no heading":      func(r []Record) { r[2].Has &^= HasHeading },
		"no speed":        func(r []Record) { r[2].Speed = 255 },
	} {
		records := steer(25, 20, 20, 20)
		spoil(records)
		equal(t, name, brief(detectAll(t, truck(), records).offences), "")
	}
}

func TestSharpTurnsNearAUTurnAreDropped(t *testing.T) {
	// At 17 km/h a truck can make a U-turn but not a sharp turn, so only the lone sharp turn is in question.
	sharp, uTurn := []float64{15, 15, 15, 15}, steady(-32, 5)
	fastIn := func(from, to int, records []Record) []Record {
		return edit(records, func(i int, r *Record) {
			if i >= from && i <= to {
				r.Speed = 20
			}
		})
	}
	wantOffences(t, truck(), fastIn(0, 4, steer(17, slices.Concat(sharp, steady(0, 3), uTurn)...)), "SUT left 12-15 x4")
	wantOffences(t, truck(), fastIn(0, 4, steer(17, slices.Concat(sharp, steady(0, 4), uTurn)...)), "ST right 4-4 x1; SUT left 13-16 x4")
	wantOffences(t, truck(), fastIn(12, 16, steer(17, slices.Concat(uTurn, steady(0, 7), sharp)...)), "SUT left 5-8 x4")
	wantOffences(t, truck(), fastIn(13, 17, steer(17, slices.Concat(uTurn, steady(0, 8), sharp)...)), "SUT left 5-8 x4; ST right 17-17 x1")
	wantOffences(t, truck(), steer(40, steady(36, 5)...), "SUT right 5-8 x4")
}

func TestIdle(t *testing.T) {
	for _, c := range []struct {
		record Record
		idle   bool
	}{
		{Record{}, true},
		{Record{Speed: 0.1}, false},
		{Record{RPM: 999, AccelX: 1, AccelY: -1, Has: HasRPM | HasAccelX | HasAccelY | HasBrake}, true},
		{Record{RPM: 1000, Has: HasRPM}, false},
		{Record{RPM: 9999, Has: HasRPM}, true},
		{Record{AccelX: -1.01, Has: HasAccelX}, false},
		{Record{AccelY: 1.01, Has: HasAccelY}, false},
		{Record{Brake: true, Has: HasBrake}, false},
		{Record{Brake: true, RPM: 3000, AccelX: 5}, true},
		{Record{Status: 12, Has: HasStatus}, false},
	} {
		r := c.record
		r.VehicleID, r.Time, r.Has = "v", t0, r.Has|HasSpeed
		equal(t, fmt.Sprintf("%+v is idle", c.record), detectAll(t, truck(), []Record{r}).books.Idle == 1, c.idle)
	}
	equal(t, "idle records", wantOffences(t, truck(), drive(0, 0, 9, 0), "QS 2-2 x1; SS 3-3 x1").books.Idle, 3)
}

func TestOffencesComeOutWithTheRecordThatDecidesThem(t *testing.T) {
	config := truck()
	config.SpeedLimit = 70
	lead := steady(0, 5) // gets the trip past the reorder window of its first sample
	for _, c := range []struct {
		kind    Kind
		records []Record
		delay   int64 // in seconds after the last hit
	}{
		{RA, drive(20, 20, 20, 20, 20, 26, 32, 32, 32), 1},
		{OS, drive(90, 90, 90, 90, 90, 91, 90, 90), 1},
		{LOS, drive(steady(91, 190)...), 0},
		{SLC, steer(50, append(lead, 8, -4, -4)...), 4},
		{SUT, steer(25, append(lead, steady(20, 8)...)...), 1},
		{ST, steer(25, append(lead, 30, 30)...), 8},
	} {
		got := &recorder{}
		d := New(config, got)
		for _, r := range c.records {
			if feed(t, d, 0, r); len(got.offences) > 0 {
				equal(t, c.kind.String()+" delay", (r.Time-got.offences[0].End)/second, c.delay)
				break
			}
		}
		equal(t, c.kind.String()+" offences", len(only(c.kind, got.offences)), 1)
	}
}

func TestOffenceCarriesItsPeakAndEvidence(t *testing.T) {
	config := truck()
	config.SpeedLimit = 60
	speeds := steady(85, 100)
	speeds[50] = 88.5
	records := edit(drive(speeds...), func(i int, r *Record) { r.FleetID, r.DriverID, r.Heading = "f", "kim", 0.5 })
	o := wantOffences(t, config, records, "OS 0-99 x100").offences[0]
	equal(t, "origin", fmt.Sprint(o.Vehicle.Fleet(), o.Vehicle.ID(), o.TripID, o.DriverID, o.Class, o.Rules), "fvtripkimtruckktsa-2015")
	equal(t, "position", o.Position, Position{127, 37.5, true})
	equal(t, "peak and threshold", [2]float64{o.Peak, o.Threshold}, [2]float64{88.5, 80})
	equal(t, "samples of evidence", len(o.Evidence), 16)
	for i, e := range o.Evidence {
		equal(t, "evidence", e, Evidence{t0 + int64(40+i)*second, speeds[40+i], 0.5, true, true})
	}
	// Consumers drop repeats by id, so the way that it is derived can never change.
	equal(t, "id", o.ID.String(), "a83491d63dfa2f1b23e74c6463b5045a")

	turn := wantOffences(t, truck(), steer(25, 30, 30, 30), "ST right 2-5 x4").offences[0]
	equal(t, "peak of a turn", turn.Peak, 90)
	equal(t, "its evidence begins before it", turn.Evidence[0].Time, t0)
}

func TestIDsDifferByEachPart(t *testing.T) {
	ids := map[ID]bool{}
	changes := []func(r *Record){
		func(*Record) {},
		func(r *Record) { r.FleetID = "a" },
		func(r *Record) { r.VehicleID = "av" },
		func(r *Record) { r.VehicleID, r.TripID = "vt", "rip" },
		func(r *Record) { r.TripID = "" },
		func(r *Record) { r.Time++ },
	}
	for _, change := range changes {
		got := detectAll(t, Config{DefaultClass: new(Truck), SpeedLimit: 30}, edit(drive(50, 60), func(_ int, r *Record) { change(r) }))
		ids[got.offences[0].ID], ids[got.offences[1].ID], ids[got.trips[0].ID] = true, true, true
	}
	equal(t, "distinct ids", len(ids), 3*len(changes))
}
