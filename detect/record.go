package detect

// Fields is a set of a record's measured values.
type Fields uint16

// The values that a record may hold.
const (
	HasSpeed Fields = 1 << iota
	HasPosition
	HasHeading
	HasRPM
	HasAccelX
	HasAccelY
	HasBrake
	HasStatus
	HasSpeedLimit
)

// Record is one tachograph sample as the device reported it. A value that is
// not in Has is unknown, never zero.
//
// The detector copies what it keeps, so the strings may point into a buffer
// that the caller reuses.
type Record struct {
	FleetID     string
	VehicleID   string
	TripID      string
	DriverID    string
	VehicleType string // a KTSA code or a name, as written

	Time int64 // milliseconds since the Unix epoch

	Speed      float64 // km/h
	Lon, Lat   float64 // WGS 84 degrees
	Heading    float64 // degrees clockwise from north
	RPM        float64
	AccelX     float64 // m/s²
	AccelY     float64 // m/s²
	SpeedLimit float64 // km/h
	Status     uint8   // the device's KTSA status code
	Brake      bool

	Has Fields
}

// Vehicle names the record's vehicle within its fleet: the vehicle id, or the
// trip id if there is none.
func (r *Record) Vehicle() string {
	if r.VehicleID != "" {
		return r.VehicleID
	}
	return r.TripID
}
