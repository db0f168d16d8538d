package detect

import (
	"bytes"
	"encoding/hex"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

// stored is a store of checkpoints.
type stored struct {
	header   []byte
	vehicles map[string][]byte
}

func (s *stored) save(d *Detector) {
	if s.vehicles == nil {
		s.vehicles = map[string][]byte{}
	}
	s.header = d.AppendHeader(nil)
	d.Checkpoint(
		func(v *Vehicle) { s.vehicles[v.Key()] = v.AppendState(nil) },
		func(v *Vehicle) { delete(s.vehicles, v.Key()) },
	)
}

// restore takes the vehicles in the map's own random order.
func (s *stored) restore(tb testing.TB, config Config, sink Sink) *Detector {
	tb.Helper()
	d := New(config, sink)
	for key, state := range s.vehicles {
		if _, err := d.Restore(key, state); err != nil {
			tb.Fatal(err)
		}
	}
	if err := d.RestoreHeader(s.header); err != nil {
		tb.Fatal(err)
	}
	return d
}

func restoredCopy(t *testing.T, d *Detector, config Config, sink Sink) *Detector {
	t.Helper()
	store := stored{}
	store.save(d)
	return store.restore(t, config, sink)
}

func TestCheckpointPassesOnlyWhatChanged(t *testing.T) {
	d := New(truck(), &recorder{})
	checkpoint := func() (list string) {
		d.Checkpoint(func(v *Vehicle) { list += " +" + v.ID() }, func(v *Vehicle) { list += " -" + v.ID() })
		return list
	}
	records := drive(20, 20, 20)
	feed(t, d, 0, slices.Concat(ofVehicle("a", 0, records[:2]), ofVehicle("b", 0, records), ofVehicle("c", 0, records))...)
	d.Vehicle("", "a").Data = "mine"
	equal(t, "first", checkpoint(), " +a +b +c")
	equal(t, "with no change", checkpoint(), "")
	d.Erase("", "b")
	d.Erase("", "c")
	feed(t, d, 0, ofVehicle("c", 0, records)[0], ofVehicle("a", 0, records)[2])
	equal(t, "after one left and one came back", checkpoint(), " -b +c +a")
	equal(t, "the caller's data", d.Vehicle("", "a").Data, any("mine"))
}

// busyTrip stops with every part of the state in use: open runs, suspects, held
// samples, a jump, and a backlog. The rest of the trip is returned apart.
func busyTrip() (before, after []Record) {
	records := edit(steer(75, slices.Concat(steady(0, 40), []float64{30, 30, 0, 8, -4, -4})...), func(_ int, r *Record) {
		r.FleetID, r.DriverID = "fleet", "김"
	})
	records[12].Speed = 85.5
	records[46].Lon++
	return slices.Concat(records[:5], records[30:45], records[5:14], records[46:47]), slices.Concat(records[45:46], records[47:], records[:30])
}

func busyConfig() Config {
	config := liveTruck()
	config.SpeedLimit = 50
	return config
}

func busyState(tb testing.TB) stored {
	d := New(busyConfig(), &recorder{})
	before, _ := busyTrip()
	feed(tb, d, t0+minute, before...)
	feed(tb, d, t0+minute, ofVehicle("w", 0, drive(20, 20, 20, 20, 20))...)
	feed(tb, d, t0+minute, edit(ofVehicle("w", 5*second, drive(20)), func(_ int, r *Record) { r.Lon++ })...)
	store := stored{}
	store.save(d)
	return store
}

// The fixture was written once from busyState, and must stay readable for ever.
func TestStateOfVersion1(t *testing.T) {
	text, err := os.ReadFile("testdata/state-v1.txt")
	if err != nil {
		t.Fatal(err)
	}
	fixture := stored{vehicles: map[string][]byte{}}
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		if fixture.vehicles[fields[0]], err = hex.DecodeString(fields[1]); err != nil {
			t.Fatal(err)
		}
	}
	fixture.header = fixture.vehicles["header"]
	delete(fixture.vehicles, "header")
	if now := busyState(t); !bytes.Equal(now.header, fixture.header) || !maps.EqualFunc(now.vehicles, fixture.vehicles, bytes.Equal) {
		t.Errorf("the state is no longer written as in version 1; if that is meant, raise stateVersion:\nheader %x\n%x", now.header, now.vehicles)
	}

	got := &recorder{}
	d := fixture.restore(t, busyConfig(), got)
	_, after := busyTrip()
	feed(t, d, t0+minute, after...)
	d.Flush()
	equal(t, "offences", brief(got.offences), "OS 5-29 x25; RD 13-13 x1; OS 30-58 x29; ST right 42-44 x3")
	equal(t, "driver", got.offences[0].DriverID, "김")
	equal(t, "duplicates", d.Books().Duplicate, 14)
}

func TestDamagedStateIsRefused(t *testing.T) {
	store := busyState(t)
	key := VehicleKey("fleet", "v")
	state := store.vehicles[key]
	d := New(busyConfig(), &recorder{})
	wantError := func(err error, hint string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), hint) {
			t.Fatalf("got %v, want an error with %q", err, hint)
		}
	}
	restore := func(key string, state []byte) error {
		_, err := d.Restore(key, state)
		return err
	}
	for i := range state {
		wantError(restore(key, state[:i]), "corrupt")
		flipped := slices.Clone(state)
		flipped[i] ^= 1
		wantError(restore(key, flipped), "corrupt")
	}
	wantError(restore(key, store.header), "corrupt")
	wantError(d.RestoreHeader(state), "corrupt")
	wantError(restore(key, append([]byte{2}, state[1:]...)), "has version 2, and this program reads up to 1")
	wantError(d.RestoreHeader(append([]byte{2}, store.header[1:]...)), "upgrade")
	for _, bad := range []string{"", "v", "9:v", "1:v", "-1:v", "+0:v", "00:v", "0:" + strings.Repeat("v", 300)} {
		wantError(restore(bad, state), "names no vehicle")
	}
	equal(t, "vehicles after the failures", d.Len(), 0)
	equal(t, "restoring", restore(key, state), nil)
	wantError(restore(key, state), "already")
}

// useState gives a vehicle's state a right checksum, so that the checks behind
// that are reached. Whatever passes them must be safe to use.
func useState(t *testing.T, body []byte) {
	c := codec{bytes: append([]byte{stateVersion, vehicleTag}, body...)}
	config := busyConfig()
	config.Rules = defaultRules
	d := New(config, &recorder{})
	v, err := d.Restore(VehicleKey("fleet", "v"), c.seal(0))
	if err != nil {
		return
	}
	_, after := busyTrip()
	for i := range after {
		_ = d.Add(&after[i], t0+minute)
	}
	v.AppendState(nil)
	d.Advance(endOfTime + 2*week)
	if d.Flush(); v.isOnTrip() && !v.forgotten {
		t.Error("the vehicle's trip did not end")
	}
}

func busyBody(tb testing.TB) []byte {
	state := busyState(tb).vehicles[VehicleKey("fleet", "v")]
	return state[2 : len(state)-4]
}

func TestAlteredStateNeverPanics(t *testing.T) {
	body, random := busyBody(t), rand.New(rand.NewPCG(1, 19))
	for i := range 4 * len(body) * *rounds {
		altered := slices.Clone(body)
		altered[i%len(body)] = byte(random.IntN(1 << random.IntN(9)))
		useState(t, altered)
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(busyBody(f))
	f.Fuzz(useState)
}
