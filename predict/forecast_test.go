package predict_test

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tachostream/predict"
)

const trainedHours = 480

// linked is a city with a link from offences to accidents, and a model of its
// first hours. Tests must not change the dataset.
var linked = sync.OnceValues(func() (*predict.Dataset, *predict.Model) {
	d := city(5, 720, 0.8)
	return d, must(predict.Train(context.Background(), d.Slice(0, trainedHours), quickOptions(predict.DefaultModel)))
})

func TestAccidentsAreCountedOnce(t *testing.T) {
	d, m := linked()
	want := must(m.Forecast(d))
	for _, from := range []int{100, trainedHours} {
		if diff := cmp.Diff(want, must(m.Forecast(d.Slice(from, d.Hours())))); diff != "" {
			t.Errorf("a dataset from hour %d gives another forecast:\n%s", from, diff)
		}
	}
	if cmp.Equal(want, must(m.Forecast(d.Slice(trainedHours+100, d.Hours())))) {
		t.Error("accidents after training did not reach the base rate")
	}
	inside := must(m.Forecast(d.Slice(0, 200)))
	if diff := cmp.Diff(inside, must(m.Forecast(d.Slice(200-m.Lookback(), 200)))); diff != "" {
		t.Errorf("within the training hours, more than Lookback hours matter:\n%s", diff)
	}
}

func TestNewAccidentsRaiseTheirZone(t *testing.T) {
	d, m := linked()
	worse := clone(d)
	for hour := trainedHours; hour < d.Hours()-m.Lookback(); hour++ {
		worse.AddAccident(d.Time(hour), 0, 3)
	}
	before, after := riskOf(must(m.Forecast(d))[0]), riskOf(must(m.Forecast(worse))[0])
	if after < 2*before {
		t.Errorf("an accident every hour took the risk from %v only to %v", before, after)
	}
}

func TestOneHugeAccidentHardlyMovesTheBaseRate(t *testing.T) {
	d, _ := linked()
	crash := clone(d)
	crash.AddAccident(d.Time(700), 0, 300)
	risk := func(d *predict.Dataset) float64 { return riskOf(must(trainQuickly(t, d, "base-rate").Forecast(d))[0]) }
	if before, after := risk(d), risk(crash); after <= before || after > 1.25*before {
		t.Errorf("the risk went from %v to %v", before, after)
	}
}

func TestUnsettledHoursAreNotHoursWithoutAccidents(t *testing.T) {
	d, m := linked()
	late, quiet := clone(d), clone(d)
	change(quiet, quiet.Risk, trainedHours, func(float64) float64 { return 0 })
	settled := must(m.Forecast(quiet))
	late.Settled, quiet.Settled = d.Time(trainedHours), d.Time(trainedHours).Add(59*time.Minute)
	unsettled := must(m.Forecast(quiet))
	if diff := cmp.Diff(must(m.Forecast(late)), unsettled); diff != "" {
		t.Errorf("unsettled risk changed the forecast:\n%s", diff)
	}
	if riskOf(settled[0]) > 0.7*riskOf(unsettled[0]) {
		t.Errorf("ten settled days with no accident give %v, and ten unsettled ones %v", riskOf(settled[0]), riskOf(unsettled[0]))
	}
	if f := unsettled[0]; f.Completeness != 0.75 || !f.AccidentsUntil.Equal(late.Settled) {
		t.Errorf("completeness %v, accidents until %v", f.Completeness, f.AccidentsUntil)
	}
}

func TestAModelForLateReportsIsNotSurprisedByEarlyOnes(t *testing.T) {
	d, _ := linked()
	options := quickOptions(predict.DefaultModel)
	options.AccidentDelay = 24 * time.Hour
	m := must(predict.Train(t.Context(), d.Slice(0, 240), options))
	if f := must(m.Forecast(d))[0]; driver(f, "recent_accidents") != 1 || driver(f, "offences") == 1 || !f.AccidentsUntil.Equal(d.End()) {
		t.Errorf("accidents until %v, drivers %v", f.AccidentsUntil, f.Drivers)
	}
}

func TestALongAccidentDelayDoesNotInflateTheForecast(t *testing.T) {
	d := city(3, 240, 0)
	base := riskOf(must(trainQuickly(t, d, "base-rate").Forecast(d))[2])
	for _, delay := range []time.Duration{150, 1000} {
		options := quickOptions(predict.DefaultModel)
		options.AccidentDelay = delay * time.Hour
		if got := riskOf(must(must(predict.Train(t.Context(), d, options)).Forecast(d))[2]); math.Abs(got/base-1) > 0.3 {
			t.Errorf("with reports %d hours late the risk is %v, and the base rate %v", delay, got, base)
		}
	}
}

func TestForecastFromNothingYearsLater(t *testing.T) {
	d, _ := linked()
	for _, name := range []string{"gcn-gru", "ha", "seasonal", "linear", "base-rate"} {
		m := trainQuickly(t, d.Slice(0, 240), name)
		empty := must(predict.NewDataset(d.Zones, d.Start.AddDate(3, 0, 0), 1, time.UTC))
		empty.Settled = time.Time{}
		got, usual := must(m.Forecast(empty))[4], 0.0
		for _, step := range got.Steps {
			usual += *step.Seasonal
		}
		if ratio := riskOf(got) / usual; ratio < 0.5 || ratio > 2 {
			t.Errorf("%s forecasts %v times the seasonal risk", name, ratio)
		}
		if _, err := json.Marshal(got); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALargerFleetIsNotMoreDangerous(t *testing.T) {
	d, m := linked()
	grown, wild := clone(d), clone(d)
	times5 := func(v float64) float64 { return 5 * v }
	change(grown, grown.Series("offences.RA"), 0, times5)
	change(grown, grown.Series(predict.SeriesKm), 0, times5)
	change(wild, wild.Series("offences.RA"), 0, times5)
	usual := must(m.Forecast(d))[3]
	if ratio := riskOf(must(m.Forecast(grown))[3]) / riskOf(usual); math.Abs(ratio-1) > 0.05 {
		t.Errorf("five times the fleet changes the risk by a factor of %v", ratio)
	}
	got := must(m.Forecast(wild))[3]
	if riskOf(got) < 1.3*riskOf(usual) || driver(got, "offences") < 1.3 {
		t.Errorf("five times the offences: risk %v from %v, drivers %v", riskOf(got), riskOf(usual), got.Drivers)
	}
}

func TestForecastIsConsistent(t *testing.T) {
	d, m := linked()
	forecasts := must(m.Forecast(d))
	var average float64
	for _, f := range forecasts {
		product := 1.0
		for _, driver := range f.Drivers {
			product *= driver.Factor
		}
		if average == 0 {
			average = riskOf(f) / product
		}
		if math.Abs(riskOf(f)/product/average-1) > 1e-3 {
			t.Errorf("the drivers of %s do not multiply to its risk: %v", f.Zone, f.Drivers)
		}
		if !f.Hour.Equal(d.Time(719)) || len(f.Steps) != predict.Horizon || !f.Steps[0].Hour.Equal(d.End()) {
			t.Fatalf("hours of %+v", f)
		}
	}
	slices.SortFunc(forecasts, func(a, b predict.Forecast) int { return a.Steps[2].Rank - b.Steps[2].Rank })
	for i := 1; i < len(forecasts); i++ {
		above, below := forecasts[i-1].Steps[2], forecasts[i].Steps[2]
		if below.Rank != i+1 || *below.Risk > *above.Risk || *below.Probability > *above.Probability {
			t.Errorf("rank %d has more risk than rank %d", below.Rank, above.Rank)
		}
	}
}

func TestZonesMatchInAnyOrderAndByName(t *testing.T) {
	d, m := linked()
	last := len(d.Zones) - 1
	var zones []predict.Zone
	for _, zone := range slices.Backward(d.Zones) {
		zones = append(zones, predict.Zone{ID: "code of " + zone.ID, Name: zone.Name})
	}
	other := must(predict.NewDataset(zones, d.Start, d.Hours(), d.Location))
	for hour := range d.Hours() {
		for zone := range zones {
			other.Risk.Set(hour, last-zone, d.Risk.At(hour, zone))
			for _, name := range d.SeriesNames() {
				other.ZoneSeries(name).Set(hour, last-zone, d.Series(name).At(hour, zone))
			}
		}
	}
	want := must(m.Forecast(d))
	for i, got := range must(m.Forecast(other)) {
		if got.Zone != zones[i].ID || !cmp.Equal(got.Steps, want[last-i].Steps) {
			t.Errorf("zone %s got another's forecast", got.Zone)
		}
	}

	changed := append(slices.Clone(d.Zones[1:]), predict.Zone{ID: "z9", Name: "Harbour"})
	wantError(t, m.CheckZones(changed), "only in the model: z0 Zone 0; not in the model: z9 Harbour")
	wantError(t, m.CheckZones(d.Zones[:last]), "5 zones differ from the 4 given")
	other.RiskDefinition = predict.RiskSeverity
	_, err := m.Forecast(other)
	wantError(t, err, `defines risk as "casualties"`)
}

func TestRankByOffencesShrinksLittleDriving(t *testing.T) {
	zones := []predict.Zone{{ID: "calm"}, {ID: "one bad kilometre"}, {ID: "wild"}, {ID: "empty"}}
	d := must(predict.NewDataset(zones, time.Unix(0, 0), 1, time.UTC))
	for zone, driving := range [][2]float64{{1000, 100}, {1, 3}, {1000, 600}} {
		d.ZoneSeries(predict.SeriesKm).Set(0, zone, driving[0])
		d.ZoneSeries("offences.RA").Set(0, zone, driving[1])
	}
	for zone, f := range must(predict.RankByOffences(d)) {
		step := f.Steps[0]
		if want := []int{4, 2, 1, 3}[zone]; step.Rank != want || f.Basis != "offences" || step.Probability != nil || step.Risk != nil {
			t.Errorf("%s: got %+v on basis %s, want rank %d alone", f.Zone, step, f.Basis, want)
		}
	}
}
