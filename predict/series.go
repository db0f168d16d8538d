package predict

import "math"

// Names of series. The part before the dot is the series' group, which decides
// how models scale it and which ablation leaves it out. Other names may be used
// within these four groups.
const (
	// OffencePrefix and a kind, as in "offences.RA", name the hits of that kind.
	OffencePrefix = "offences."
	// VehiclePrefix and a class, as in "vehicles.taxi", name distinct vehicles.
	VehiclePrefix = "vehicles."
	// WeatherPrefix and a measure, as in "weather.temperature", name the weather.
	WeatherPrefix = "weather."

	SeriesRecords = "traffic.records" // records that were not idle, or another measure of volume
	SeriesKm      = "traffic.km"      // kilometres driven
	SeriesSpeed   = "traffic.speed"   // mean speed
)

// Series holds one number for each hour and zone, or for each hour of the whole
// city. NaN is missing, which is not the same as zero.
type Series struct {
	width  int // the number of zones, or 1
	values []float32
}

func newSeries(hours, width int, fill float32) *Series {
	s := &Series{width, make([]float32, hours*width)}
	if fill != 0 {
		for i := range s.values {
			s.values[i] = fill
		}
	}
	return s
}

var missing = float32(math.NaN())

// index serves every zone of a city-wide series from its one column.
func (s *Series) index(hour, zone int) int {
	if s.width == 1 {
		return hour
	}
	return hour*s.width + zone
}

// At returns a value. A city-wide series ignores the zone, here and in Set and
// Add. A nil series is missing everywhere.
func (s *Series) At(hour, zone int) float64 {
	if s == nil {
		return math.NaN()
	}
	return float64(s.values[s.index(hour, zone)])
}

// Set stores a value, as a float32.
func (s *Series) Set(hour, zone int, value float64) {
	s.values[s.index(hour, zone)] = float32(value)
}

// Add adds to a value, starting from zero if it was missing.
func (s *Series) Add(hour, zone int, value float64) {
	if old := s.At(hour, zone); !math.IsNaN(old) {
		value += old
	}
	s.Set(hour, zone, value)
}

func (s *Series) slice(from, to int) *Series {
	if s == nil {
		return nil
	}
	return &Series{s.width, s.values[from*s.width : to*s.width]}
}
