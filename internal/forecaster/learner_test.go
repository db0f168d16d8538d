package forecaster

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/hourlog"
	"tachostream/internal/modellog"
	"tachostream/predict"
	"tachostream/stream"
)

// town is a deployment of two simulated zones, with 500 hours of history.
type town struct {
	*testing.T
	Config
	history *predict.Dataset
	closer  *hourlog.Writer
	models  *modellog.Log
}

// newTown makes the north the risky zone until an hour, and the south from then on.
func newTown(t *testing.T, turn int) *town {
	w := &town{T: t, Config: newConfig(t, time.UTC)}
	var err error
	w.Zones, err = aggregate.NewZones([]aggregate.Zone{{ID: "north"}, {ID: "south"}})
	check(t, err)
	w.history, err = predict.NewDataset([]predict.Zone{{ID: "north", Name: "north"}, {ID: "south", Name: "south"}}, time.Date(2025, time.March, 3, 0, 0, 0, 0, time.UTC), 500, time.UTC)
	check(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	for hour := range w.history.Hours() {
		for zone := range 2 {
			w.history.ZoneSeries(predict.SeriesRecords).Set(hour, zone, float64(100+hour))
			if risky := (hour < turn) == (zone == 0); risky && random.Float64() < 0.7 || random.Float64() < 0.03 {
				w.history.AddAccident(w.history.Time(hour), zone, 2)
			}
		}
	}
	w.closer, w.models = replayMonth(t, w.Config, w.history, nil), modellog.New(w.Kafka, w.Topics)
	return w
}

func (w *town) train(name string, hours int) *predict.Model {
	model, err := predict.Train(w.Context(), w.history.Slice(0, hours), predict.TrainOptions{Model: name})
	check(w.T, err)
	return model
}

func (w *town) start() (stop func()) {
	ctx, cancel := context.WithCancel(w.Context())
	stopped, config := make(chan error, 1), w.Config
	go func() { stopped <- Run(ctx, config) }()
	stop = sync.OnceFunc(func() {
		cancel()
		check(w.T, <-stopped)
	})
	w.Cleanup(stop)
	return stop
}

func (w *town) eventually(what string, holds func() bool) {
	w.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.Fatalf("gave up waiting for %s", what)
		}
	}
}

// close closes an hour, and returns the north's forecast.
func (w *town) close(hour int) predict.Forecast {
	w.closer.Complete(w.history.Time(hour))
	check(w.T, w.closer.Flush(w.Context()))
	reader := NewReader(w.Shards)
	w.eventually("a forecast", func() bool {
		last, _, err := reader.Last(w.Context())
		check(w.T, err)
		return last.Equal(w.history.Time(hour))
	})
	forecasts, err := reader.Hour(w.Context(), w.history.Time(hour))
	check(w.T, err)
	return forecasts[0]
}

func (w *town) awaitTrial() (event modellog.Event) {
	w.eventually("a trial", func() bool {
		check(w.T, w.models.CatchUp(w.Context()))
		event = w.models.Last(modellog.Promoted, modellog.Rejected)
		return event.Trial != nil
	})
	return event
}

func TestABetterModelIsPromotedAndCanBeRolledBack(t *testing.T) {
	w := newTown(t, 100)
	w.Model, w.RetrainEvery = w.train("seasonal", 100), 24*time.Hour
	stop := w.start()
	if id := w.close(490).ModelID; id != w.Model.ID() {
		t.Fatalf("the first forecast is by %s", id)
	}
	event := w.awaitTrial()
	promoted, err := w.models.Load(t.Context(), event.ModelID)
	check(t, err)
	if trial := event.Trial; event.Action != modellog.Promoted || trial.From.Before(promoted.TrainedUntil()) || trial.Until.After(w.history.Time(491)) {
		t.Fatalf("%+v after %+v", event, trial)
	}
	if id := w.close(491).ModelID; id != event.ModelID {
		t.Errorf("after the promotion the forecast is by %s", id)
	}
	stop()
	w.start()
	if id := w.close(492).ModelID; id != event.ModelID {
		t.Errorf("after a restart with the same flags the forecast is by %s", id)
	}
	check(t, w.models.RollBack(t.Context()))
	if id := w.close(493).ModelID; id != w.Model.ID() {
		t.Errorf("after the rollback the forecast is by %s", id)
	}
}

func TestAWorseModelIsNotPromoted(t *testing.T) {
	// The rival knows the north as risky, as it is again in the trial. The
	// candidate's own history ends with a long spell in which it was not.
	w := newTown(t, 1000)
	w.Model, w.RetrainEvery = w.train("seasonal", 100), 24*time.Hour
	var retractions []stream.Message
	for hour := 100; hour < 323; hour++ {
		retractions = append(retractions, stream.Message{Topic: w.Topics.Accidents, Key: fmt.Append(nil, hour, "/", 0)})
	}
	check(t, w.Kafka.Publish(t.Context(), retractions))
	w.start()
	w.close(490)
	if event := w.awaitTrial(); event.Action != modellog.Rejected || w.close(491).ModelID != w.Model.ID() {
		t.Errorf("%+v after %+v", event, event.Trial)
	}
}

func TestAModelThatDoesNotFitGivesWayToTheRanking(t *testing.T) {
	w := newTown(t, 1000)
	w.history.Zones[0] = predict.Zone{ID: "elsewhere"}
	check(t, w.models.Record(t.Context(), modellog.Chosen, w.train("seasonal", 100), nil))
	w.start()
	if basis := w.close(490).Basis; basis != predict.BasisOffences {
		t.Errorf("the basis is %s", basis)
	}
}

func TestSkillFollowsTheAccidents(t *testing.T) {
	w := newTown(t, 100)
	// The base rate keeps up with the turn, and its seasonal baseline does not.
	w.Model = w.train("base-rate", 100)
	w.start()
	for hour := 460; hour <= 490; hour += 6 {
		w.close(hour)
	}
	var observed float64
	for hour := 461; hour <= 490; hour++ {
		observed += w.history.Risk.At(hour, 0) + w.history.Risk.At(hour, 1)
	}
	await := func(risk float64) (skill *Skill) {
		w.eventually("the skill", func() bool {
			var err error
			skill, err = NewReader(w.Shards).Skill(t.Context())
			check(t, err)
			return skill != nil && skill.Hours == 30 && skill.Risk == risk
		})
		return skill
	}
	before := await(observed)
	if before.Skill < 0.3 || before.MSE >= before.BaselineMSE || !before.From.Equal(w.history.Time(461)) {
		t.Errorf("%+v", before)
	}
	late := accidents.Message{Accident: accidents.Accident{ID: "late", Time: w.history.Time(470), Zone: "north", Killed: 5}}
	value, err := json.Marshal(late)
	check(t, err)
	check(t, w.Kafka.Publish(t.Context(), []stream.Message{{Topic: w.Topics.Accidents, Key: late.Key(), Value: value}}))
	if after := await(observed + 20); after.MSE <= before.MSE {
		t.Errorf("a late report changed %+v to %+v", before, after)
	}
}

func TestExportGivesTheHistoryBack(t *testing.T) {
	w := newTown(t, 100)
	exported, _, err := Export(t.Context(), w.Config, time.Time{}, time.Time{})
	check(t, err)
	if exported.Hours() != 21*24 || exported.SettledHours() != 500 || !exported.Start.Equal(w.history.Start) {
		t.Fatalf("%d hours from %s, %d settled", exported.Hours(), exported.Start, exported.SettledHours())
	}
	for hour := range 500 {
		if exported.Risk.At(hour, 1) != w.history.Risk.At(hour, 1) || exported.Series(predict.SeriesRecords).At(hour, 0) != float64(100+hour) ||
			!math.IsNaN(exported.Series(predict.SeriesSpeed).At(hour, 0)) {
			t.Fatalf("hour %d differs", hour)
		}
	}
	w.Zones, err = aggregate.NewH3Zones(7)
	check(t, err)
	if _, _, err := Export(t.Context(), w.Config, time.Time{}, time.Time{}); err == nil || !strings.Contains(err.Error(), "--zones") {
		t.Errorf("other zones gave %v", err)
	}
}

func TestABadReportIsRejectedOnce(t *testing.T) {
	w := newTown(t, 100)
	check(t, w.Kafka.Publish(t.Context(), []stream.Message{{Topic: w.Topics.Weather, Key: []byte("k"), Value: []byte(`{"time":"never"}`)}}))
	for hour := range 2 {
		stop := w.start()
		w.close(490 + hour)
		stop()
	}
	bounds, err := w.Kafka.Bounds(t.Context(), w.Topics.Rejects)
	if check(t, err); bounds[0].End != 1 {
		t.Errorf("%d rejects", bounds[0].End)
	}
}

func TestAMarkerCannotSettleTheFuture(t *testing.T) {
	var r reports
	err := r.applyAccidents(&stream.Message{Value: []byte(`{"complete_until":"2162-01-01T00:00:00Z"}`)}, time.UTC)
	if _, until := r.accidents.Complete(); err == nil || !until.IsZero() {
		t.Errorf("complete until %s (%v)", until, err)
	}
}
