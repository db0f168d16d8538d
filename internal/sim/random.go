package sim

import "math"

// random is a SplitMix64 generator (Steele, Lea and Flood, 2014). At eight
// bytes every vehicle can have its own, and so drives the same way in a fleet
// of any size.
type random uint64

// Subjects that draw from separate sequences.
const (
	forBorders = iota
	forDistricts
	forVehicles
	forMood
	forRain
	forWarmth
	forAccidents
	forHistory
)

// newRandom returns the generator that belongs to a seed, a subject and the
// numbers that name one instance of it.
func newRandom(seed uint64, subject int, instance ...int64) random {
	r := random(seed)
	r = random(r.next() + uint64(subject))
	for _, n := range instance {
		r = random(r.next() + uint64(n))
	}
	return random(r.next())
}

func (r *random) next() uint64 {
	*r += 0x9e3779b97f4a7c15
	z := uint64(*r)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// between returns a whole number from low to high, both included.
func (r *random) between(low, high int) int {
	return low + int((r.next()>>32)*uint64(high-low+1)>>32)
}

// unit returns a number from 0 up to 1.
func (r *random) unit() float64 { return float64(r.next()>>11) / (1 << 53) }

func (r *random) chance(p float64) bool { return r.unit() < p }

// around returns a number within reach of zero.
func (r *random) around(reach float64) float64 { return (2*r.unit() - 1) * reach }

func (r *random) normal() float64 {
	return math.Sqrt(-2*math.Log(1-r.unit())) * math.Cos(2*math.Pi*r.unit())
}

func (r *random) poisson(mean float64) int {
	if mean > 30 {
		return max(0, int(math.Round(mean+math.Sqrt(mean)*r.normal())))
	}
	count := 0
	for product, floor := r.unit(), math.Exp(-mean); product > floor; product *= r.unit() {
		count++
	}
	return count
}

// drift is a standard normal value that changes smoothly from hour to hour,
// and forgets itself within two periods. It has no state, so history and the
// live fleet agree on it.
func drift(seed uint64, subject, instance int, hour, period int64) float64 {
	hour += int64(instance) // so that instances do not turn together
	before := newRandom(seed, subject, int64(instance), hour/period)
	after := newRandom(seed, subject, int64(instance), hour/period+1)
	sin, cos := math.Sincos(float64(hour%period) / float64(period) * math.Pi / 2)
	return cos*before.normal() + sin*after.normal()
}
