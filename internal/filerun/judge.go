package filerun

import (
	"hash/maphash"
	"slices"

	"tachostream/detect"
	"tachostream/internal/table"
)

const (
	// tripSilence is a second more than the silence that ends any trip, after
	// which the detector needs nothing of a vehicle's past.
	tripSilence = (5*60 + 1) * 1000
	// Vehicles that have left the input are freed every so many records, once
	// there are enough of them to matter.
	sweepRecords  = 1 << 17
	sweepVehicles = 2048
)

// judge feeds the detector, and checks that each vehicle's time runs forward.
type judge struct {
	detector *detect.Detector
	report   *Report
	badRow   func(*table.RowError)
	rows     []row

	// Vehicles are known by a hash. A collision could only cause a needless sort.
	seed    maphash.Seed
	present map[uint64]*trail
	roll    []*trail         // those present, in order of appearance
	gone    map[uint64]int64 // the earliest time at which each may return
	latest  *trail

	records, switches int // since the last sweep
}

// trail is a vehicle's last record.
type trail struct {
	fleet, id       string
	hash            uint64
	time            int64
	speed, lon, lat float64
	next            *trail // whose record followed it the last time
	seen            bool   // since the last sweep
}

func (t *trail) isOf(r *detect.Record) bool {
	return t != nil && t.id == r.Vehicle() && t.fleet == r.FleetID
}

func newJudge(job Job, sorted bool) *judge {
	report := &Report{Sorted: sorted, minTrip: job.MinTrip}
	var sink detect.Sink = &counter{Sink: job.NewSink(), report: report}
	if job.MinTrip > 0 {
		sink = &tripFilter{next: sink, least: job.MinTrip.Milliseconds(), report: report, open: map[*detect.Vehicle]*heldTrip{}}
	}
	job.Config.Sorted, job.Config.Live, job.Config.Horizon = true, false, 0
	return &judge{
		detector: detect.New(job.Config, sink), report: report, badRow: job.BadRow,
		seed: maphash.MakeSeed(), present: map[uint64]*trail{}, gone: map[uint64]int64{}, latest: &trail{},
	}
}

func (j *judge) judgeAll(b *batch) error {
	for _, note := range b.notes {
		j.report.Note(note)
	}
	for _, bad := range b.badRows {
		j.report.Unreadable++
		j.reject(bad)
	}
	// The rows lie in another core's cache. One copy fetches them in a stream,
	// where judging them in place would wait for each.
	j.rows = append(j.rows[:0], b.rows...)
	const ahead = 10 // rows whose vehicles are fetched from memory meanwhile
	for i := range j.rows[:min(ahead, len(j.rows))] {
		j.detector.Prefetch(&j.rows[i].record)
	}
	for i := range j.rows {
		if i+ahead < len(j.rows) {
			j.detector.Prefetch(&j.rows[i+ahead].record)
		}
		row := &j.rows[i]
		if err := j.detector.Add(&row.record, 0); err != nil {
			j.reject(&table.RowError{File: row.file, Line: row.line, Cause: err.Error()})
		} else if !j.follow(&row.record) && !j.report.Sorted {
			return errOutOfOrder
		}
	}
	if j.records += len(b.rows); j.records >= max(sweepRecords, 2*len(j.roll)) {
		j.sweep()
	}
	return nil
}

func (j *judge) reject(bad *table.RowError) {
	j.report.BadRow(bad)
	if j.badRow != nil {
		j.badRow(bad)
	}
}

// follow reports whether a record comes in order.
func (j *judge) follow(r *detect.Record) bool {
	t := j.latest
	if !t.isOf(r) {
		// A fleet tends to report in the same order every second.
		if !t.next.isOf(r) {
			t.next = j.trailOf(r)
		}
		t = t.next
		j.latest = t
		j.switches++
	}
	inOrder := r.Time >= t.time
	if r.Speed >= movingSpeed && r.Time/1000 != t.time/1000 {
		j.report.observeMoving(r, r.Speed == t.speed && r.Lon == t.lon && r.Lat == t.lat)
	}
	t.time, t.speed, t.lon, t.lat, t.seen = r.Time, r.Speed, r.Lon, r.Lat, true
	return inOrder
}

func (j *judge) trailOf(r *detect.Record) *trail {
	hash := maphash.String(j.seed, r.Vehicle())
	if r.FleetID != "" {
		hash = hash*31 + maphash.String(j.seed, r.FleetID)
	}
	t := j.present[hash]
	if t == nil {
		vehicle := j.detector.Vehicle(r.FleetID, r.Vehicle())
		t = &trail{fleet: vehicle.Fleet(), id: vehicle.ID(), hash: hash, time: j.gone[hash]}
		delete(j.gone, hash)
		j.present[hash], j.roll = t, append(j.roll, t)
	}
	return t
}

// sweep frees the vehicles that the input seems to be done with: time has moved
// past them, or the rows come grouped by vehicle. One that returns too soon
// counts as out of order, so a wrong guess costs time and changes no result.
func (j *judge) sweep() {
	grouped := !j.report.Sorted && 8*j.switches < j.records
	j.records, j.switches = 0, 0
	if len(j.roll) < sweepVehicles {
		return
	}
	now := j.latest.time
	j.roll = slices.DeleteFunc(j.roll, func(t *trail) bool {
		if t.seen || !grouped && max(now-t.time, t.time-now) < tripSilence {
			t.seen = false
			return false
		}
		j.detector.Finish(t.fleet, t.id)
		delete(j.present, t.hash)
		if !j.report.Sorted {
			j.gone[t.hash] = t.time + tripSilence
		}
		*t = trail{} // others may still point to it
		return true
	})
	j.latest.seen = true
}
