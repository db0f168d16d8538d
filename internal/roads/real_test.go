package roads

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	orbgeo "github.com/paulmach/orb/geo"

	"tachostream/internal/accidents"
	"tachostream/internal/fileset"
	"tachostream/internal/shareddata"
	"tachostream/internal/sidefeed"
)

func readReal(tb testing.TB, name string) *Network {
	tb.Helper()
	network, _, err := ReadFile(shareddata.Path(tb, "leeds/"+name), Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return network
}

func TestLeedsAccidentsLieOnItsRoads(t *testing.T) {
	network := readReal(t, "roads.geojson")
	var file *accidents.File
	err := sidefeed.Each(t.Context(), []string{shareddata.Path(t, "leeds/accidents.csv")}, nil, func(from fileset.File) (err error) {
		file, err = accidents.Read(from, sidefeed.Options{})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	near := 0
	for _, m := range file.Messages {
		if road, _ := network.Nearest(m.Lon, m.Lat); road >= 0 {
			near++
		}
	}
	if percent := math.Round(100 * float64(near) / float64(len(file.Messages))); len(network.Roads) != 37655 || percent != 92 {
		t.Errorf("%d roads, with %v%% of the accidents within reach", len(network.Roads), percent)
	}
}

// fix is a simulated sample, and the road that it was truly on.
type fix struct {
	orb.Point
	heading float64
	road    int32
}

// drive simulates a vehicle that goes from road to touching road, with a fix
// every 12 m that errs by 5 m in each direction and by 5° (standard deviations).
func drive(network *Network, random *rand.Rand, count int) []fix {
	var fixes []fix
	for road := int32(0); len(fixes) < count; {
		if next := network.Neighbours[road]; len(next) > 0 && random.IntN(20) > 0 {
			road = next[random.IntN(len(next))]
		} else {
			road = random.Int32N(int32(len(network.Roads)))
		}
		line := network.Roads[road].Lines[0]
		for along := 12 * random.Float64(); along < orbgeo.LengthHaversine(line); along += 12 {
			p, heading := orbgeo.PointAtDistanceAlongLine(line, along)
			p = orbgeo.PointAtBearingAndDistance(orbgeo.PointAtBearingAndDistance(p, 0, 5*random.NormFloat64()), 90, 5*random.NormFloat64())
			fixes = append(fixes, fix{p, math.Mod(heading+5*random.NormFloat64()+360, 360), road})
		}
	}
	return fixes[:count]
}

func TestNoisyDrivingIsSeldomHeldToTooLowALimit(t *testing.T) {
	network := readReal(t, "centre-overpass.json")
	var signed, right, exact, tooLow, count float64
	previous := int32(-1)
	for _, f := range drive(network, rand.New(rand.NewPCG(1, 1)), 30000) {
		var limit float64
		previous, limit = network.Match(f.Lon(), f.Lat(), f.heading, previous)
		if count++; previous == f.road {
			right++
		}
		if truth := network.Roads[f.road].Limit; truth > 0 {
			signed++
			if math.Abs(limit-truth) < 0.01 {
				exact++
			} else if limit > 0 && limit < truth {
				tooLow++
			}
		}
	}
	t.Logf("right road %.1f%%; on signed roads the exact limit %.1f%%, too low a limit %.3f%%", 100*right/count, 100*exact/signed, 100*tooLow/signed)
	if len(network.Roads) != 959 || right/count < 0.75 || exact/signed < 0.7 || tooLow/signed > 0.001 {
		t.Errorf("%d roads, and the shares above are out of bounds", len(network.Roads))
	}
}

// BenchmarkMatch interleaves 1,000 simulated vehicles, as a stream does.
func BenchmarkMatch(b *testing.B) {
	for _, name := range []string{"roads.geojson", "centre-overpass.json"} {
		b.Run(name, func(b *testing.B) {
			const vehicles, seconds = 1000, 200
			network := readReal(b, name)
			driven := drive(network, rand.New(rand.NewPCG(1, 1)), vehicles*seconds)
			fixes := make([]fix, len(driven))
			for i := range fixes {
				fixes[i] = driven[i%vehicles*seconds+i/vehicles]
			}
			var previous [vehicles]int32
			for i := 0; b.Loop(); i++ {
				f := &fixes[i%len(fixes)]
				previous[i%vehicles], _ = network.Match(f.Lon(), f.Lat(), f.heading, previous[i%vehicles])
			}
		})
	}
}
