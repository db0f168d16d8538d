package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"tachostream/internal/accidents"
	"tachostream/internal/history"
	"tachostream/internal/roads"
	"tachostream/internal/service"
	"tachostream/internal/weather"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

// addRoadModel adds one road, whose name is a formula, and a model of it.
func addRoadModel(t *testing.T, o *service.Options) {
	const hours = 120
	o.Roads = must(roads.New([]roads.Road{{ID: "r1", Name: formula, Lines: orb.MultiLineString{{{126.1, 37.1}, {126.101, 37.1}}}}}))
	sources := history.Sources{Location: o.Location, Accidents: &accidents.Ledger{}, Weather: &weather.Ledger{}}
	for hour := range time.Duration(hours) {
		sources.Accidents.Apply(accidents.Message{Accident: accidents.Accident{Time: nine.Add((hour - hours) * time.Hour), Lon: 126.1, Lat: 37.1, HasPosition: true}})
	}
	data, _ := sources.BuildRoads(o.Roads, nine.Add(-hours*time.Hour), hours)
	o.RoadModel = must(roadrisk.Train(t.Context(), data, predict.TrainOptions{Settings: map[string]string{"epochs": "1"}}))
}

func testRoads(d deployment) {
	d.eventually("a ranking", func() bool { return fmt.Sprint(d.get("city", "/v1/roads").at("total")) == "1" })
	d.same(d.get("city", "/v1/roads").at("items.0.rank"), "1")
	d.same(d.get("city", "/v1/roads?format=geojson").at("features.0.geometry.coordinates"), "[[[126.1 37.1] [126.101 37.1]]]")
	if text := d.get("city", "/v1/roads?format=csv").text; !strings.Contains(text, "'=HYPERLINK") {
		d.Errorf("the CSV is %s", text)
	}
}
