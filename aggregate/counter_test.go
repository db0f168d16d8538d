package aggregate_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/testservers"
)

var counterStart = time.Date(2024, time.May, 6, 9, 0, 0, 0, time.UTC)

func sampleAt(minute int, lon, speed float64) *detect.Sample {
	return &detect.Sample{
		Origin: detect.Origin{Class: detect.Bus}, Time: counterStart.Add(time.Duration(minute) * time.Minute).UnixMilli(),
		Speed: speed, Position: detect.Position{Lon: lon, Lat: 37.5, Known: true}, Millimetres: 10_000,
	}
}

func ExampleCounter() {
	zones, _ := aggregate.NewH3Zones(7)
	counter := aggregate.NewCounter(zones)
	var bus aggregate.Trail
	for second, speed := range []float64{30, 36} {
		counter.AddSample(&detect.Sample{
			Origin: detect.Origin{Class: detect.Bus}, Time: 1714986000_000 + int64(second)*1000, Speed: speed,
			Position: detect.Position{Lon: 126.978, Lat: 37.567, Known: true},
		}, &bus)
	}
	hour := counter.Hours()[0]
	fmt.Println(hour.Hour, hour.Records, hour.Vehicles["bus"], *hour.MeanSpeed)
	// Output: 2024-05-06 09:00:00 +0000 UTC 2 1 33
}

func TestIdleSamplesAndUnknownSpeeds(t *testing.T) {
	counter, trail := aggregate.NewCounter(nil), new(aggregate.Trail)
	idle, unknown := sampleAt(1, 127, 0), sampleAt(2, 127, 0)
	idle.Idle, unknown.Quality = true, detect.NoSpeed
	for _, sample := range []*detect.Sample{sampleAt(0, 127, 40), idle, unknown} {
		counter.AddSample(sample, trail)
	}
	hours := counter.Hours()
	if h := hours[0]; len(hours) != 1 || h.Zone != aggregate.NoZone || h.Records != 2 || *h.MeanSpeed != 40 || h.DistanceKm != 0.03 {
		t.Errorf("got %+v", hours)
	}
}

// However samples are shared among partitions, commits and restarts, Redis ends
// with the counts of one pass in memory, and each vehicle counts once in a place.
func TestCommittedCountsEqualOnePass(t *testing.T) {
	zones, err := aggregate.NewH3Zones(6)
	if err != nil {
		t.Fatal(err)
	}
	shards, runs := testservers.Shards(t), 0
	rapid.Check(t, func(rt *rapid.T) {
		must := func(err error) {
			if err != nil {
				rt.Fatal(err)
			}
		}
		runs++
		whole, visited := aggregate.NewCounter(zones), map[string]bool{}
		var store aggregate.Store
		for vehicle := range 2 {
			owner, err := shards.Partition(2*runs + vehicle).Claim(t.Context())
			must(err)
			store = append(store, owner.Shard)
			counter := aggregate.NewCounter(zones)
			var trail, wholeTrail aggregate.Trail
			for left := rapid.IntRange(1, 30).Draw(rt, "samples"); left > 0; left-- {
				s := sampleAt(rapid.IntRange(0, 179).Draw(rt, "minute"), 127+float64(rapid.IntRange(0, 3).Draw(rt, "place"))/10, 50.5)
				visited[fmt.Sprint(vehicle, s.Time/3600_000, s.Position)] = true
				offence := &detect.Offence{Kind: detect.SUT, Start: s.Time, Hits: left, Position: s.Position}
				counter.AddSample(s, &trail)
				counter.AddOffence(offence)
				whole.AddSample(s, &wholeTrail)
				whole.AddOffence(offence)
				if left == 1 || rapid.IntRange(0, 15).Draw(rt, "commit") == 15 {
					must(counter.Stage(t.Context(), owner))
					_, err := owner.Commit(t.Context(), 0, nil)
					must(err)
				}
				if state, _ := trail.Changes(); rapid.Bool().Draw(rt, "restart") {
					must(trail.Restore(state))
				}
			}
		}
		var stored []aggregate.Hour
		vehicles := 0
		for hour := range 3 {
			rows, err := store.Hour(t.Context(), counterStart.Add(time.Duration(hour)*time.Hour))
			must(err)
			for _, row := range rows {
				stored, vehicles = append(stored, row), vehicles+int(row.Vehicles["bus"])
			}
		}
		if diff := cmp.Diff(whole.Hours(), stored); diff != "" || vehicles != len(visited) {
			rt.Errorf("%d vehicles, want %d; %s", vehicles, len(visited), diff)
		}
	})
}

func TestATrailForgetsHoursPastTheHorizon(t *testing.T) {
	counter, trail := aggregate.NewCounter(nil), new(aggregate.Trail)
	for hour := range 1000 {
		counter.Forget(counterStart.Add(time.Duration(hour-10) * time.Hour))
		counter.AddSample(sampleAt(60*hour, 127, 50), trail)
	}
	if state, changed := trail.Changes(); !changed || len(state) > 40 {
		t.Errorf("eleven visits take %d bytes", len(state))
	}
	if err := trail.Restore("\x80"); err == nil {
		t.Error("a damaged trail was taken")
	}
}

func TestExceeds(t *testing.T) {
	hour := func(records, offences int64) *aggregate.Hour {
		h := aggregate.EmptyHour("a", counterStart)
		h.Records, h.Offences["OS"] = records, offences
		return &h
	}
	if !hour(5, 2).Exceeds(hour(5, 1)) || hour(5, 1).Exceeds(hour(5, 1)) || hour(6, 0).Exceeds(hour(5, 1)) {
		t.Error("only an hour with more of something and less of nothing is newer")
	}
}
