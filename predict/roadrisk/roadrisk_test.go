package roadrisk

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/kernels"
	"tachostream/predict"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/sstgcn"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// ring simulates equal roads in a circle, each touching those within `touch` places.
// Accidents are as likely on any, but four in five follow a fast step on their road in the rain.
func ring(roads, touch, days, accidents int) *Dataset {
	random := rand.New(rand.NewPCG(7, 7))
	start := time.Date(2024, time.March, 1, 0, 0, 0, 0, time.UTC)
	d := &Dataset{Network: "ring", Location: time.UTC, Start: start, End: start.AddDate(0, 0, days), Simulated: true}
	for i := range roads {
		road := Road{ID: strconv.Itoa(i), Length: 100, Lines: orb.MultiLineString{{{127, 37}, {127.001, 37}}}}
		for by := 1; by <= touch; by++ {
			road.Neighbours = append(road.Neighbours, int32((i+by)%roads), int32((i+roads-by)%roads))
		}
		d.Roads = append(d.Roads, road)
	}
	rain := make([]float32, 24*days)
	for hour := range rain {
		rain[hour] = flag(random.IntN(4) == 0)
	}
	d.Weather = map[string][]float32{"precipitation": rain}
	for len(d.Accidents) < accidents {
		step, road := int(stepsPerHour)+random.IntN((24*days-1)*int(stepsPerHour)), random.Int32N(int32(roads))
		at, planted := start.Add(time.Duration(step)*Step), len(d.Accidents)%5 > 0
		if planted && rain[step/int(stepsPerHour)-1] == 0 {
			continue
		}
		if planted {
			d.Speeds = append(d.Speeds, Speed{at.Add(-Step), road, 90})
		}
		d.Accidents = append(d.Accidents, Accident{at.Add(time.Minute), road})
	}
	return d
}

func quick(epochs string, without ...string) predict.TrainOptions {
	return predict.TrainOptions{Seed: 1, Settings: map[string]string{"epochs": epochs, "learning-rate": "0.01"}, Without: without}
}

func TestLearnsPlantedSignals(t *testing.T) {
	d := ring(30, 1, 60, 1000)
	paper := quick("3", "weather")
	paper.Preset = "paper"
	for name, test := range map[string]struct {
		options     predict.TrainOptions
		least, most float64
	}{
		"speeds":                  {quick("3", "weather"), 0.82, 0.97},
		"speeds, as in the paper": {paper, 0.82, 0.97},
		"weather":                 {quick("3", "traffic"), 0.72, 0.9},
		// This would be high if a road's history held the accident that is forecast.
		"neither": {quick("3", "traffic", "weather"), 0.38, 0.62},
	} {
		e := must(Evaluate(t.Context(), d, predict.EvaluateOptions{TrainOptions: test.options}))
		if e.AUC < test.least || e.AUC > test.most || e.Intervals["auc"][0] > e.AUC || e.Intervals["auc"][1] < e.AUC {
			t.Errorf("%s: AUC %.3f in %.3f, want %v to %v", name, e.AUC, e.Intervals["auc"], test.least, test.most)
		}
		// With speeds, most of the risk lies in a few cells that random samples miss.
		calibrated := !slices.Contains(test.options.Without, "traffic") || e.Calibration > 0.6 && e.Calibration < 1.6
		if !calibrated || math.Abs(e.Baselines["hour-history"].AUC-0.5) > 0.12 {
			t.Errorf("%s: calibration %.2f, baselines %+v", name, e.Calibration, e.Baselines)
		}
	}
}

func TestTheFutureChangesNoRanking(t *testing.T) {
	d := ring(12, 1, 20, 300)
	m := must(Train(t.Context(), d, quick("1")))
	at := d.End.Add(30 * time.Minute)
	d.Weather["precipitation"] = append(d.Weather["precipitation"], 0)
	rank := func() *Ranking { return must(m.Rank(t.Context(), d, at.Add(time.Minute), 12, nil)) }
	before := rank()
	d.Accidents, d.Speeds = append(d.Accidents, Accident{at, 3}), append(d.Speeds, Speed{at, 3, 120})
	d.Weather["precipitation"][24*20] = 1
	if !reflect.DeepEqual(rank(), before) {
		t.Error("the ranking saw its own step")
	}
	d.Accidents = d.Accidents[300:]
	if !reflect.DeepEqual(rank(), before) {
		t.Error("the accidents of training counted twice")
	}
	d.Accidents[0].Time = at.Add(-time.Second)
	if reflect.DeepEqual(rank(), before) {
		t.Error("an accident in the step before changed nothing")
	}
}

func TestFilesKeepEverything(t *testing.T) {
	d, dir := ring(12, 1, 20, 300), t.TempDir()
	m := must(Train(t.Context(), d, quick("1")))
	if err := errors.Join(d.Save(dir), m.Save(dir)); err != nil {
		t.Fatal(err)
	}
	at := d.Accidents[1].Time
	got, want := must(must(LoadModel(dir)).Rank(t.Context(), must(LoadDataset(dir)), at, 5, nil)), must(m.Rank(t.Context(), d, at, 5, nil))
	if !reflect.DeepEqual(got, want) || must(Train(t.Context(), must(LoadDataset(dir)), quick("1"))).ID() != m.ID() {
		t.Errorf("got %+v, want %+v, and the same model from the same seed", got, want)
	}
	if file := filepath.Join(dir, "road-model.safetensors"); !IsModel(file) || IsDataset(file) {
		t.Error("a model was not told from a dataset")
	}
	d.Network = "another"
	if _, err := m.Rank(t.Context(), d, at, 5, nil); err == nil || !strings.Contains(err.Error(), "another road network") {
		t.Errorf("other roads gave %v", err)
	}
}

func TestVersion1FilesStillRank(t *testing.T) {
	d := must(LoadDataset("testdata/v1.dataset"))
	got := must(must(LoadModel("testdata/v1.model")).Rank(t.Context(), d, d.Accidents[1].Time, 3, nil))
	var want Ranking
	if err := json.Unmarshal(must(os.ReadFile("testdata/v1.ranking.json")), &want); err != nil {
		t.Fatal(err)
	}
	same := func(a, b Risk) bool { return a.ID == b.ID && math.Abs(a.Probability/b.Probability-1) < 1e-3 }
	if got.ID != want.ID || got.ModelID != want.ModelID || !slices.EqualFunc(got.Roads, want.Roads, same) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// An epoch allocates its list of samples, and nothing for each step.
func TestSteadyTrainingStepAllocatesNothing(t *testing.T) {
	d := ring(12, 1, 20, 300)
	train, device := must(partsOf(d, 1))[0], must(kernels.Open("cpu", kernels.WithThreads(1)))
	s := newSchema(d, train.span, nil, 0)
	sizes := sstgcn.Sizes{Node: nodeColumns, Context: s.contextColumns(), Filters: 4, Dense: 4, Hidden: 4, Shortcut: true}
	r := must(newRunner(device, newInputs(d, s, d.Accidents), sizes, 1))
	defer r.close()
	adam, random := nn.NewAdam(r.params, 1e-3), rand.New(rand.NewPCG(1, 1))
	const batch = 8
	allocations := testing.AllocsPerRun(2, func() { must(r.epoch(t.Context(), adam, &train, batch, random)) })
	if steps := 2 * len(train.accidents) / batch; allocations > float64(steps)/4 {
		t.Errorf("%v allocations in an epoch of %d steps", allocations, steps)
	}
}

func TestTooFewAccidentsAreRefused(t *testing.T) {
	if _, err := Train(t.Context(), ring(12, 1, 20, 30), quick("1")); !errors.Is(err, predict.ErrTooLittleHistory) {
		t.Errorf("got %v", err)
	}
}

func TestLongDataIsSplitByYears(t *testing.T) {
	year := func(y int) time.Time { return time.Date(y, time.January, 1, 0, 0, 0, 0, time.UTC) }
	got := split(&Dataset{Location: time.UTC, Start: year(2009), End: year(2020)}, 2)
	if want := []span{{stepOf(year(2009)), stepOf(year(2018))}, {stepOf(year(2018)), stepOf(year(2019))}, {stepOf(year(2019)), stepOf(year(2020))}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestScoresByHand(t *testing.T) {
	// The accidents beat 4, 3.5, 3.5 and 1 of the others.
	got := newOutcome([]float32{3, 1, 1, -2, 1, -1, -1, -3}).scores(nil)
	if want := (Scores{Precision: 0.75, Recall: 0.75, F1: 0.75, Accuracy: 0.75, AUC: 12.0 / 16}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestSun(t *testing.T) {
	// At noon of the June solstice it stands 23.44° higher than the equator, in the south.
	noon := sunAt(time.Date(2020, time.June, 21, 12, 2, 0, 0, time.UTC), 0, 51.48)
	if altitude := math.Asin(noon.up) / degree; math.Abs(altitude-(90-51.48+23.44)) > 0.05 || math.Abs(noon.east) > 0.003 || noon.north > 0 {
		t.Errorf("noon: %+v", noon)
	}
	// At an equinox it rises in the east, six hours before it is highest.
	if dawn := sunAt(time.Date(2020, time.March, 19, 21, 40, 0, 0, time.UTC), 127, 37.5); dawn.east < 0.999 {
		t.Errorf("dawn: %+v", dawn)
	}
}

// BenchmarkRank is a pass over as many roads as Leeds has, with subgraphs of 17.
func BenchmarkRank(b *testing.B) {
	d := ring(37_655, 4, 20, 300)
	for _, preset := range []string{"default", "paper"} {
		options := quick("1")
		options.Preset = preset
		m := must(Train(b.Context(), d, options))
		b.Run(preset, func(b *testing.B) {
			for b.Loop() {
				must(m.Rank(b.Context(), d, d.End, 100, nil))
			}
		})
	}
}
