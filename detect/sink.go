package detect

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
)

// Sink receives what a [Detector] finds. The values behind the pointers, and an
// offence's evidence, are valid only during the call; strings and vehicles may
// be kept. A sink may read its detector, but not change or save it.
type Sink interface {
	// Sample gets every counted or idle record, in the order of judging.
	Sample(*Sample)
	Offence(*Offence)
	Trip(*Trip)
	Warning(*Warning)
}

// Origin says whose driving a sample, offence or trip is.
type Origin struct {
	Vehicle  *Vehicle
	TripID   string // empty if the records have none
	DriverID string // empty if the trip has named none
	Class    Class
	Backlog  bool // it came too late to join the vehicle's live samples
}

// Position is a place in WGS 84 degrees, to seven decimals.
type Position struct {
	Lon, Lat float64
	Known    bool
}

// Quality is a set of faults and gaps in a sample.
type Quality uint8

// What a sample can lack.
const (
	NoSpeed        Quality = 1 << iota // the speed is unknown
	NoFix                              // it has no believable position of its own
	Jumped                             // its position implied over 300 km/h; NoFix is set too
	NoLimit                            // no speed limit is known, so overspeed was not judged
	Sparse                             // it is over 2 s after the trip's last sample, so only overspeed was judged
	Implausible                        // its speed changed by over 40 km/h per s, so the step was not judged
	CorrectedWeeks                     // its clock was 1,024 weeks behind
)

// Sample is an accepted record, with the step that led to it.
type Sample struct {
	Origin
	Time  int64
	Speed float64 // km/h; 0 if Quality has NoSpeed
	// Position is for zoning: the sample's own, or else the trip's last if that is under 60 s old.
	Position Position
	// Millis and Millimetres measure the step from the trip's last sample. They
	// are 0 if there is none within 15 s. The step to an idle sample is idle time.
	Millis, Millimetres int64
	Road                int32 // the matched road, or -1
	Idle                bool
	OverLimit           bool // faster than a known limit, by any margin
	Quality             Quality
}

// ID names an offence or a trip summary. The same driving always gets the same one.
type ID [16]byte

// String returns 32 hexadecimal digits.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

func newID(o *Origin, what string, start int64) ID {
	var buffer [4 * MaxIDLength]byte
	text := appendText(buffer[:0], o.Vehicle.Fleet())
	text = appendText(text, o.Vehicle.ID())
	text = appendText(text, o.TripID)
	text = appendText(text, what)
	sum := sha256.Sum256(binary.BigEndian.AppendUint64(text, uint64(start)))
	return ID(sum[:len(ID{})])
}

// Offence is a run of hits of one kind and direction on consecutive samples.
type Offence struct {
	Origin
	ID         ID // derived from the vehicle, trip id, kind and start
	Kind       Kind
	Direction  Direction
	Start, End int64 // the times of the first and the last hit
	Hits       int
	Position   Position // that of the first hit's sample
	Rules      string   // the rule set's name
	// Peak is the highest value among the hits, and Threshold what that hit had
	// to meet, both in [Kind.Unit]. Deceleration and left turns are positive too.
	Peak, Threshold float64
	Evidence        []Evidence // up to 16 samples around the peak, oldest first
}

// Evidence is one sample near an offence.
type Evidence struct {
	Time                 int64
	Speed, Heading       float64
	HasSpeed, HasHeading bool
}

// Trip sums up a trip. One that resumes after five silent minutes, changes its
// driver or class, or has a backlog gets a summary for each part.
type Trip struct {
	Origin
	ID         ID // derived from the vehicle, trip id and start
	Start, End int64
	Rules      string

	Records, IdleRecords      int64 // Records leaves out the idle ones
	DrivingMillis, IdleMillis int64
	Millimetres               int64
	OverLimitMillimetres      int64
	NoLimitMillimetres        int64
	Offences                  [NumKinds]int

	// The quality of the data: records by [Quality], and the driving time in sparse steps.
	NoSpeedRecords, NoFixRecords      int64
	JumpedRecords, ImplausibleRecords int64
	SparseMillis                      int64
	LikelyUnit                        string // set if the speeds seem not to be km/h
}

// Warning says that a trip's speeds keep disagreeing with its positions by the
// factor of another unit. A trip gets at most one.
type Warning struct {
	Origin
	Time       int64
	LikelyUnit string // such as "mph", "knots" or "m/s"
	Message    string
}

// Books count what became of the records. At all times
// In = Counted + Idle + Thinned + Duplicate + Rejected + Pending.
type Books struct {
	In        int64
	Counted   int64
	Idle      int64
	Thinned   int64 // not the first of their second
	Duplicate int64
	Rejected  int64
	Pending   int64 // waiting in a reorder window

	// Of the counted and idle records:
	CorrectedWeeks int64
	Backlog        int64

	// All driving, the part with no known limit, and the part too sparse for
	// any rule but overspeed. The records are counted ones.
	DrivingMillis, Millimetres                        int64
	NoLimitRecords, NoLimitMillis, NoLimitMillimetres int64
	SparseRecords, SparseMillis                       int64

	UnitWarnings int64
}

// Add adds another detector's books to these.
func (b *Books) Add(other Books) {
	others := other.entries()
	for i, entry := range b.entries() {
		*entry += *others[i]
	}
}

// entries lists the counts in the order in which they are saved.
func (b *Books) entries() [17]*int64 {
	return [...]*int64{
		&b.In, &b.Counted, &b.Idle, &b.Thinned, &b.Duplicate, &b.Rejected, &b.Pending,
		&b.CorrectedWeeks, &b.Backlog, &b.DrivingMillis, &b.Millimetres,
		&b.NoLimitRecords, &b.NoLimitMillis, &b.NoLimitMillimetres,
		&b.SparseRecords, &b.SparseMillis, &b.UnitWarnings,
	}
}
