package service

import (
	"encoding/json"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/internal/accidents"
	"tachostream/internal/history"
	"tachostream/internal/roadranker"
	"tachostream/internal/roads"
	"tachostream/internal/roadspeed"
	"tachostream/internal/weather"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

// withRoads adds the road that drive is on, another, and a model of simulated accidents on the first.
func (d *deployment) withRoads() {
	var err error
	d.Roads, err = roads.New([]roads.Road{
		{ID: "quiet", Lines: orb.MultiLineString{{{127.501, 37.5}, {127.503, 37.5}}}},
		{ID: "high", Name: "High Street", Lines: orb.MultiLineString{{{127.499, 37.5}, {127.501, 37.5}}}},
	})
	d.check(err)
	d.Detect.Roads = d.Roads
	const hours = 300
	sources := history.Sources{Location: time.UTC, Accidents: &accidents.Ledger{}, Weather: &weather.Ledger{}}
	for hour := range time.Duration(hours) {
		sources.Accidents.Apply(accidents.Message{Accident: accidents.Accident{Time: nine.Add((hour - hours) * time.Hour), Lon: 127.5, Lat: 37.5, HasPosition: true}})
	}
	data, _ := sources.BuildRoads(d.Roads, nine.Add(-hours*time.Hour), hours)
	d.RoadModel, err = roadrisk.Train(d.Context(), data, predict.TrainOptions{Settings: map[string]string{"epochs": "3", "learning-rate": "0.02"}})
	d.check(err)
}

func (d *deployment) awaitRanking(step time.Time) (all []roadrisk.Ranking) {
	d.Helper()
	d.eventually("the ranking of "+step.String(), func() bool {
		all = read[roadrisk.Ranking](d, d.Topics.Roads)
		return len(all) > 0 && !all[len(all)-1].Time.Before(step)
	})
	return all
}

func TestRoadsAreRankedOnceForEachStep(t *testing.T) {
	d := newDeployment(t)
	d.withRoads()
	first := d.start()
	d.send(drive("a", nine, 40, 40, 40))
	d.awaitCommitted()
	d.stop(first)

	// The step's sums go on from the commit, and a resent record adds nothing.
	second := d.start()
	d.start()
	d.send(slices.Concat(drive("a", nine, 40, 40, 40), drive("a", nine.Add(time.Minute), 60), drive("b", nine.Add(time.Minute), 70), drive("a", nine.Add(6*time.Minute), 30, 30)))
	d.end()
	before := d.awaitRanking(nine.Add(10 * time.Minute))
	for i, ranking := range slices.CompactFunc(slices.Clone(before), func(a, b roadrisk.Ranking) bool { return reflect.DeepEqual(a, b) }) {
		top := ranking.Roads[0]
		if i > 1 || !ranking.Time.Equal(nine.Add(time.Duration(i+1)*roadrisk.Step)) || top.ID != "high" || top.SpeedKmh == nil || *top.SpeedKmh != []float32{50, 30}[i] {
			t.Fatalf("message %d is %+v", i, ranking)
		}
		// One step in twelve had an accident there.
		if top.Probability < 0.03 || top.Probability > 0.2 {
			t.Errorf("the probability is %v", top.Probability)
		}
	}
	response, err := http.Get(second.url + "/v1/roads?format=geojson&limit=1")
	d.check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	d.check(err)
	if !json.Valid(body) || !strings.Contains(string(body), `"MultiLineString"`) || !strings.Contains(string(body), `"time":"2024-05-06T09:10:00Z"`) {
		t.Errorf("/v1/roads gave %s", body)
	}
}

func TestLostRankingIsTakenFromItsTopic(t *testing.T) {
	d := newDeployment(t)
	d.withRoads()
	first := d.start()
	d.send(drive("a", nine, 40, 40, 40))
	d.end()
	want := d.awaitRanking(nine.Add(roadrisk.Step))
	d.stop(first)
	d.wipeRedis()
	d.start()
	d.eventually("the ranking to return", func() bool {
		latest, err := roadranker.Latest(d.Context(), d.shards)
		d.check(err)
		return reflect.DeepEqual(latest, &want[0])
	})
	d.send(drive("a", nine.Add(6*time.Minute), 40, 40, 40))
	d.end()
	if all := d.awaitRanking(nine.Add(2 * roadrisk.Step)); len(all) != 2 {
		t.Errorf("got %d messages for two steps", len(all))
	}
}

func TestRoadsAreRankedOnTheLiveClock(t *testing.T) {
	d := newDeployment(t)
	d.withRoads()
	d.Detect.Live = true
	d.start()
	if got := d.awaitRanking(time.Now().Add(-2 * roadrisk.Step))[0].Time; got.After(time.Now()) || time.Since(got) > 2*roadrisk.Step {
		t.Errorf("the first ranking is for %s", got)
	}
}

func TestRoadSpeedsAreBounded(t *testing.T) {
	d := newDeployment(t)
	d.withRoads()
	d.RoadModel = nil
	d.start()
	const steps, kept = 50, 36
	for step := range time.Duration(steps) {
		d.sendTo(0, drive("a", nine.Add(step*roadrisk.Step), 40, 40))
	}
	d.end()
	d.awaitCommitted()
	reader := roadspeed.Reader{Shards: d.shards, Partitions: 3, Network: d.Roads.Fingerprint()}
	old, err := reader.Before(d.Context(), nine.Add((steps-kept)*roadrisk.Step))
	d.check(err)
	recent, err := reader.Before(d.Context(), nine.Add(steps*roadrisk.Step))
	d.check(err)
	if len(old) != 0 || len(recent) != roadrisk.Lookback {
		t.Errorf("got the old speeds %v, and the recent %v", old, recent)
	}
}
