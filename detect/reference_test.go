package detect

import (
	"math"
	"math/rand/v2"
	"slices"
)

// reference judges one whole trip, sorted and one sample to a second, straight
// from the rules: every hit of every sample first, then the runs. It shares no
// code with the detector. Speeds and headings must be whole tenths.
type reference struct {
	records []Record
	rules   published
	revised bool
	limit   float64
}

func referenceOffences(config Config, records []Record) []Offence {
	ref := reference{records, publishedFor(config), config.Rules.Name() == "ktsa-2022", config.SpeedLimit}
	hits := make([]map[Kind]Direction, len(records))
	for i := range records {
		hits[i] = ref.hits(i)
	}
	for i := range records {
		if _, uTurn := hits[i][SUT]; uTurn {
			for j := max(i-10, 0); j < min(i+10, len(records)); j++ {
				if math.Abs(ref.seconds(i, j)) <= float64(ref.rules.uTurnWindow) {
					delete(hits[j], ST)
				}
			}
		}
	}
	var offences []Offence
	for kind := range Kind(NumKinds) {
		open, long := -1, false
		for i, r := range records {
			direction, isHit := hits[i][kind]
			if !isHit {
				open = -1
				continue
			}
			if open < 0 || offences[open].Direction != direction || ref.seconds(i-1, i) > 15 {
				offences = append(offences, Offence{Kind: kind, Direction: direction, Start: r.Time})
				open, long = len(offences)-1, false
			}
			offences[open].End = r.Time
			offences[open].Hits++
			if o := offences[open]; kind == OS && !long && o.End-o.Start >= 180_000 {
				o.Kind, long = LOS, true
				offences = append(offences, o)
			}
		}
	}
	return offences
}

func (ref reference) seconds(from, to int) float64 {
	return float64(ref.records[to].Time-ref.records[from].Time) / 1000
}

// tidy removes the error of binary arithmetic on decimals.
func tidy(x float64) float64 { return math.Round(x*1e8) / 1e8 }

// acceleration is that of the step to sample i, or NaN if the step is not judged.
func (ref reference) acceleration(i int) float64 {
	if i <= 0 || i >= len(ref.records) || ref.seconds(i-1, i) > 2 || max(ref.records[i-1].Speed, ref.records[i].Speed) == 255 {
		return math.NaN()
	}
	if a := tidy((ref.records[i].Speed - ref.records[i-1].Speed) / ref.seconds(i-1, i)); math.Abs(a) <= 40 {
		return a
	}
	return math.NaN()
}

// turn is that of the step to sample i, or NaN if it has none.
func (ref reference) turn(i int) float64 {
	if math.IsNaN(ref.acceleration(i)) {
		return math.NaN()
	}
	a, b := ref.records[i-1], ref.records[i]
	d := tidy(math.Remainder(b.Heading-a.Heading, 360))
	if both := HasPosition | HasHeading; a.Has&b.Has&both != both || a.Lat == b.Lat || tidy(math.Abs(d)/ref.seconds(i-1, i)) >= 60 {
		return math.NaN()
	}
	return d
}

func (ref reference) hits(i int) map[Kind]Direction {
	hits := map[Kind]Direction{}
	hitIf := func(kind Kind, condition bool) {
		if condition {
			hits[kind] = 0
		}
	}
	v1 := ref.records[i].Speed
	hitIf(OS, v1 != 255 && v1 > ref.limit+20)
	a := ref.acceleration(i)
	if math.IsNaN(a) {
		return hits
	}
	v0 := ref.records[i-1].Speed
	acceleration, deceleration := ref.rules.acceleration[20.1], ref.rules.deceleration[30]
	if ref.revised {
		acceleration = ref.rules.acceleration[band(v0, 10, 20, 20.1)]
		deceleration = ref.rules.deceleration[band(v0, 30, 50, 50.1)]
	}
	hitIf(QS, v0 < 6 && a >= ref.rules.quickStart)
	hitIf(RA, v0 >= 6 && a >= acceleration)
	hitIf(SS, v1 < 6 && -a >= ref.rules.suddenStop)
	hitIf(RD, v1 >= 6 && -a >= deceleration)

	if min(v0, v1) >= 30 && tidy(math.Abs(ref.turn(i))/ref.seconds(i-1, i)) >= ref.rules.lane {
		sum := 0.0
		for j := i; !math.IsNaN(sum) && ref.seconds(i-1, j-1) < 5; j++ {
			sum += ref.turn(j)
		}
		hitIf(SLC, math.Abs(tidy(sum)) <= 2 && math.Abs(a) <= 2)
		hitIf(SO, math.Abs(tidy(sum)) <= 2 && a >= 3)
	}

	findTurn := func(kind Kind, angle, leastSpeed float64, window int) {
		sum := 0.0
		for j := i; j > 0 && ref.seconds(j-1, i) <= float64(window) && min(ref.records[j-1].Speed, ref.records[j].Speed) >= leastSpeed; j-- {
			if sum = tidy(sum + ref.turn(j)); math.Abs(sum) >= angle {
				hits[kind] = Direction(math.Copysign(1, sum))
				return
			}
		}
	}
	findTurn(ST, 60, ref.rules.turnSpeed, ref.rules.turnWindow)
	findTurn(SUT, 160, ref.rules.uTurnSpeed, ref.rules.uTurnWindow)
	return hits
}

func band(speed, low, middle, high float64) float64 {
	switch {
	case speed <= low:
		return low
	case speed <= middle:
		return middle
	default:
		return high
	}
}

// wildDrive is a made-up trip that is often at or near every threshold, with
// gaps, uneven times and missing values. It begins with 200 s at speed.
func wildDrive(random *rand.Rand, samples int) []Record {
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	uneven := random.IntN(3) == 0
	var records []Record
	var turns, changes []float64
	at, lat, speed, heading := int64(t0), 37.5, 90.0, 0.0
	for len(records) < samples {
		if len(turns) == 0 {
			rate := pick(-1, 1) * pick(6, 8, 10, 12, 15, 20, 27, 30, 41, 59.9)
			turns = [][]float64{
				steady(0, 1+random.IntN(9)), steady(rate, 1+random.IntN(8)),
				{rate, -rate, 0, 0, pick(0, 2, -2.1)}, {rate, rate, -rate, -rate, 0, 0},
			}[random.IntN(4)]
		}
		if len(changes) == 0 {
			changes = steady(pick(-1, 1, 1)*pick(0, 0, 0, 0, 0.3, 2, 3, 3, 4.9, 5, 6, 7, 8, 9, 10, 12, 14, 15, 41), 1+random.IntN(3))
		}
		if len(records) > 200 {
			if speed = tidy(max(speed+changes[0], 0)); speed > 100 {
				speed = 35
			}
		}
		heading = tidy(math.Mod(heading+turns[0]+360, 360))
		turns, changes = turns[1:], changes[1:]
		if at += second; random.IntN(25) == 0 {
			at += int64(pick(1, 1, 1, 1, 2, 4, 14, float64(min(len(records)/200, 1)*15))) * second
		}
		if random.IntN(50) > 0 {
			lat += 0.0001
		}
		r := Record{VehicleID: "v", TripID: "trip", Time: at, Speed: speed, Lon: 127, Lat: lat, Heading: heading, Has: HasSpeed | HasPosition | HasHeading}
		if uneven {
			r.Time += int64(pick(0, 0, 0, 1, 250, 500))
		}
		switch fault := random.IntN(150); {
		case fault == 0 && len(records) > 200:
			r.Speed = 255
		case fault == 1:
			r.Has &^= HasHeading
		case fault == 2:
			r.Has &^= HasPosition
		}
		records = append(records, r)
	}
	return records
}

// disorder delays records by up to the reorder window, and sends some again at any later time.
func disorder(random *rand.Rand, records []Record) (sent []Record, repeats int64) {
	type delivery struct {
		at     int64
		record Record
	}
	var deliveries []delivery
	for _, r := range records {
		at := r.Time + random.Int64N(reorderWindow+1)
		deliveries = append(deliveries, delivery{at, r})
		if random.IntN(10) == 0 {
			r.Speed = 1 // the first to arrive must count
			deliveries = append(deliveries, delivery{at + 1 + random.Int64N(1<<random.IntN(20)), r})
			repeats++
		}
	}
	slices.SortStableFunc(deliveries, func(a, b delivery) int { return int(a.at - b.at) })
	for _, d := range deliveries {
		sent = append(sent, d.record)
	}
	return sent, repeats
}
