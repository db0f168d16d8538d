package api_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/access"
	"tachostream/internal/accidents"
	"tachostream/internal/service"
	"tachostream/internal/topics"
	"tachostream/internal/weather"
	"tachostream/predict"
	"tachostream/stream"
)

// withModel gives a deployment a model by which the west is the riskier zone.
func withModel(t *testing.T) func(*service.Options) {
	return func(o *service.Options) {
		const hours = 14 * 24
		began := nine.Add(-hours * time.Hour)
		data := must(predict.NewDataset([]predict.Zone{{ID: "west", Name: formula}, {ID: "east/1", Name: "동구"}}, began, hours, o.Location))
		for hour := 0; hour < hours; hour += 5 {
			data.AddAccident(began.Add(time.Duration(hour)*time.Hour), 0, 2)
		}
		o.Model = must(predict.Train(t.Context(), data, predict.TrainOptions{Model: "base-rate"}))
		addRoadModel(t, o)
		o.PseudonymKey, o.Scoring.MinKm = []byte("a key for the tests alone"), 1
	}
}

// TestTwoFleets has acme and bolt share a vehicle id. Nobody drives between 11 and 12.
func TestTwoFleets(t *testing.T) {
	d := start(t, tokens(), withModel(t))
	d.run("before any record", testEmpty)
	streams := map[string]*events{}
	for _, name := range []string{"root", "city", "acme", "bolt-judge"} {
		streams[name] = d.listen(name, "")
	}
	d.publish(d.Topics.Accidents, "a1", `{"id":"a1","time":"2024-05-06T10:30:00Z","zone":"west","slight":1}`)
	d.publish(d.Topics.Accidents, "marker", `{"complete_from":"2024-05-06T09:00:00Z","complete_until":"2024-05-06T13:00:00Z"}`)
	d.publish(d.Topics.Weather, "w", string(must(weather.Observation{Time: nine, Values: map[string]float64{"temperature": 20}}.MarshalJSON())))
	d.send("acme-gateway", braking("taxi-1", "acme-ann", nine, 126.5, 120)+braking(formula, "acme-bob", nine.Add(10*time.Minute), 127.5, 2))
	d.send("bolt-gateway", braking("taxi-1", "bolt-eve", nine.Add(20*time.Minute), 127.5, 2))
	d.send("acme-gateway", braking("taxi-1", "acme-ann", nine.Add(time.Hour), 126.5, 2))
	d.send("root", braking("loner", "nobodys-joe", nine.Add(3*time.Hour), 127.6, 2))
	d.finish("root", nine.Add(3*time.Hour))

	d.run("forecasts", testForecasts)
	d.run("roads", testRoads)
	d.run("counts", testCounts)
	d.run("offences", testOffences)
	d.run("scorecards", testScorecards)
	d.run("wrong calls", testWrongCalls)
	d.run("roles", testRoles)
	d.run("fleets", testFleetsApart)
	d.run("dismissal", testDismissal)
	d.run("status", testStatus)
	d.run("topics", testTopics)
	d.run("events", func(d deployment) { testEventsApart(d, streams) })
}

func testEmpty(d deployment) {
	for _, path := range []string{"forecasts", "forecasts/hours", "hours", "zones/west/history", "hotspots", "offences", "offences/recent", "scorecards?vehicle=x", "devices/silent?minutes=9"} {
		d.same(d.get("root", "/v1/"+path).at("items"), "[]")
	}
	d.same(d.get("root", "/v1/forecasts?format=geojson").at("features"), "[]")
	d.same(d.get("root", "/v1/status").at("now"), "<nil>")
	for _, o := range contracts().operations() {
		if o.object["security"] != nil && d.get("", o.path).text == "" {
			d.Errorf("%s is empty", o.path)
		}
	}
}

func testForecasts(d deployment) {
	latest := d.get("city", "/v1/forecasts")
	d.same(latest.at("hour"), "2024-05-06T12:00:00Z")
	d.same(latest.each("zone"), "[west east/1]")
	d.same(latest.each("steps.0.rank"), "[1 2]")
	d.same(d.get("city", "/v1/forecasts?hour=2024-05-06T18:30:00+09:00&zone=east/1").each("hour"), "[2024-05-06T09:00:00Z]")
	d.want(http.StatusNotFound, "city", http.MethodGet, "/v1/forecasts?hour=2024-05-05T09:00:00Z", "")
	d.same(d.get("city", "/v1/forecasts?limit=1").at("next"), "/v1/forecasts?hour=2024-05-06T12%3A00%3A00Z&limit=1&offset=1")
	issued := d.get("city", "/v1/forecasts/hours").at("items").([]any)
	d.same([]any{issued[0], issued[len(issued)-1]}, "[2024-05-06T12:00:00Z 2024-05-06T09:00:00Z]")

	drawn := d.get("city", "/v1/forecasts?format=geojson")
	d.same(drawn.each("properties.risk"), fmt.Sprint(latest.each("steps.0.risk")))
	d.same(drawn.each("geometry.coordinates.0.0.0"), "[[126 37] [127 37]]")
	sheet := d.get("city", "/v1/forecasts?format=csv&zone=west")
	d.same(sheet.column("step"), "[1 2 3 4 5 6]")
	d.same(sheet.column("zone_name")[0], "'"+formula)
	d.same(sheet.column("probability")[0], fmt.Sprint(latest.at("items.0.steps.0.probability")))

	d.same(d.get("city", "/v1/zones").each("name"), "["+formula+" 동구]")
	d.same(d.get("city", "/v1/zones?format=geojson").each("id"), "[west east/1]")
	d.same(d.get("city", "/v1/zones?format=csv").column("name"), "['"+formula+" 동구]")
}

func testCounts(d deployment) {
	const all = "/v1/hours?from=2024-05-06T09:00:00Z"
	d.same(d.get("city", all+"&to=2024-05-06T10:00:00Z&zone=west").each("records"), "[123 5]")
	d.same(d.get("city", "/v1/hours?zone=east/1&format=geojson").each("properties.offences.RD"), "[1]")
	whole := d.get("city", all).each("records")
	for _, limit := range []int{1, 2, 3} {
		records, pages := d.paged("city", fmt.Sprint(all, "&limit=", limit), "records")
		d.same(records, fmt.Sprint(whole))
		d.same(pages, fmt.Sprint((len(whole)+limit-1)/limit))
	}
	d.same(d.get("city", all+"&offset=3").each("records"), fmt.Sprint(whole[3:]))
	d.same(d.get("city", all+"&format=csv").column("records"), fmt.Sprint(whole))

	history := d.get("city", "/v1/zones/east%2F1/history?hours=3&to=2024-05-06T10:00:00Z")
	d.same(history.each("counts.records"), "[<nil> 10 0]")
	d.same(history.each("forecast.hour"), "[<nil> <nil> 2024-05-06T10:00:00Z]")
	d.want(http.StatusNotFound, "city", http.MethodGet, "/v1/zones/north/history", "")

	spots := d.get("city", "/v1/hotspots")
	d.same(spots.each("total"), "[2 1 1 1]")
	d.same(spots.at("items.0.h3"), aggregate.H3Cell(127.500378, 37.5))
	d.same(d.get("city", "/v1/hotspots?resolution=0&format=csv").column("offences_RD"), "[5]")
	d.same(d.get("city", "/v1/hotspots?format=geojson&limit=1").each("geometry.type"), "[MultiPolygon]")
	d.same(d.get("city", "/v1/hotspots?kind=OS").at("total"), "0")
	d.same(d.get("city", "/v1/hotspots?to=2024-05-05").at("total"), "0")
}

func testOffences(d deployment) {
	const newestFirst = "[nobodys-joe acme-ann bolt-eve acme-bob acme-ann]"
	drivers, pages := d.paged("root", "/v1/offences?limit=2", "driver_id")
	d.same(drivers, newestFirst)
	d.same(pages, "3")
	d.same(d.get("root", "/v1/offences/recent").each("driver_id"), newestFirst)
	for filter, want := range map[string]string{
		"vehicle=taxi-1&fleet=bolt": "[bolt-eve]", "driver=acme-bob": "[acme-bob]", "zone=west": "[acme-ann acme-ann]",
		"kind=RD": newestFirst, "kind=OS": "[]", "day=2024-05-07": "[]",
	} {
		d.same(d.get("root", "/v1/offences?"+filter).each("driver_id"), want)
	}
	one := d.get("bolt", "/v1/offences/"+d.offenceOf("bolt-eve"))
	d.same([]any{one.at("peak"), one.at("threshold"), one.at("evidence.0.speed"), one.at("dismissal")}, "[20 14 60 <nil>]")
}

func (d deployment) offenceOf(driver string) string {
	return d.get("root", "/v1/offences?driver="+driver).at("items.0.id").(string)
}

func testScorecards(d deployment) {
	d.same(d.get("root", "/v1/scorecards").each("fleet_id"), "[<nil> acme acme bolt]")
	d.same(d.get("bolt", "/v1/scorecards?format=csv").column("offences_RD"), "[1]")
	drivers, _ := d.paged("root", "/v1/scorecards?by=driver&sort=id&order=desc&limit=3", "driver_id")
	d.same(drivers, "[bolt-eve acme-bob acme-ann nobodys-joe]")
	d.same(d.get("root", "/v1/scorecards?sort=offences&order=desc").each("offences.RD"), "[2 1 1 1]")
	// Only one has driven far enough for a score.
	for _, order := range []string{"asc", "desc"} {
		d.same(d.get("root", "/v1/scorecards?by=driver&sort=score&order="+order).at("items.0.driver_id"), "acme-ann")
	}
	week := d.get("acme", "/v1/scorecards?per=range&from=2024-05-01&to=2024-05-07&vehicle=taxi-1")
	d.same([]any{week.each("day"), week.each("quality.records")}, "[[<nil>] [128]]")
	d.same(d.get("acme", "/v1/scorecards?format=csv").column("vehicle_id"), "['"+formula+" taxi-1]")
}

func testDismissal(d deployment) {
	path := "/v1/offences/" + d.offenceOf("acme-bob")
	dismiss := func(status int, as, body string) answer {
		d.Helper()
		return d.want(status, as, http.MethodPost, path+"/dismissal", body)
	}
	const reason = `{"reason":"braked for a child"}`
	dismiss(http.StatusNotFound, "bolt-judge", reason)
	for _, body := range []string{"", "because", `{"reason":" "}`, `{"reason":"` + strings.Repeat("가", 501) + `"}`, strings.Repeat(" ", 20<<10) + reason} {
		dismiss(http.StatusBadRequest, "acme-judge", body)
	}
	d.same(dismiss(http.StatusAccepted, "acme-judge", reason).at("dismissed_by"), "acme-judge")
	d.eventually("the dismissal", func() bool { return d.get("acme", path).at("dismissal.reason") == "braked for a child" })
	dismiss(http.StatusConflict, "root", reason)
	card := d.get("acme", "/v1/scorecards?driver=acme-bob")
	d.same([]any{card.each("dismissed"), card.each("offences.RD")}, "[[1] [0]]")
}

func testStatus(d deployment) {
	status := d.get("acme-judge", "/v1/status")
	d.same(status.at("access"), "map[fleet:acme may:[forecasts vehicles dismiss] name:acme-judge open:false role:reviewer]")
	d.same([]any{status.at("clock"), status.at("time_zone"), status.at("days"), status.at("books.in")}, "[event Asia/Seoul [2024-05-06] 143]")
	d.eventually("the skill", func() bool { return d.get("city", "/v1/status").at("skill.observed_risk") == 2.0 })
}

var takenParameters = regexp.MustCompile(`this route takes \[(.*)\]`)

func testWrongCalls(d deployment) {
	for path, want := range map[string]string{
		"forecasts?hour=2024-05-06": "with its zone", "forecasts?hour=0001-01-01T00:00:00Z": "1970", "forecasts?format=xml": "json, geojson, csv",
		"zones?limit=0": "from 1 to 10000", "zones?offset=-1": "from 0", "zones?offset=99999999999999999999": "from 0",
		"zones?limit=1&limit=2": "twice", "zones?limit=%zz": "percent-encode",
		"hours?from=2024-05-06T10:00:00Z&to=2024-05-06T09:00:00Z": "swap", "hotspots?from=2023-01-01": "92 days",
		"scorecards?from=2024-05-07&to=2024-05-06": "not a range", "scorecards?to=6.5.2024": "such as",
		"offences?kind=rd": "RD", "offences?cursor=x": "from next", "events?types=offence,gossip": "use some of",
	} {
		if text := d.want(http.StatusBadRequest, "root", http.MethodGet, "/v1/"+path, "").text; !strings.Contains(text, want) {
			d.Errorf("%s: got %s, want a mention of %q", path, text, want)
		}
	}
	d.want(http.StatusNotFound, "root", http.MethodGet, "/v1/nothing", "")
	d.same(d.want(http.StatusMethodNotAllowed, "root", http.MethodDelete, "/v1/zones", "").header.Get("Allow"), "GET")

	// Each route takes the parameters that the document lists, with each of their listed values, and no others.
	for _, o := range contracts().operations() {
		if o.method != http.MethodGet || o.object["security"] != nil {
			continue
		}
		path := strings.NewReplacer("{zone}", "west", "{id}", "x").Replace(o.path)
		var described []string
		parameters, _ := o.object["parameters"].([]any)
		for _, parameter := range parameters {
			if parameter, _ := contracts().resolve(parameter, ""); parameter["in"] == "query" {
				described = append(described, parameter["name"].(string))
				choices, _ := dig(parameter, "schema.enum").([]any)
				for _, choice := range choices {
					d.get("root", fmt.Sprint(path, "?", parameter["name"], "=", choice))
				}
			}
		}
		taken := takenParameters.FindStringSubmatch(d.want(http.StatusBadRequest, "root", http.MethodGet, path+"?misspelt=1", "").text)
		d.same(slices.Sorted(strings.FieldsSeq(taken[1])), fmt.Sprint(slices.Sorted(slices.Values(described))))
	}
}

// testTopics checks every message of every topic against the AsyncAPI document.
func testTopics(d deployment) {
	d.publish(d.Topics.Records, "junk", "\xff is no record")
	d.check(d.kafka.Publish(d.Context(), []stream.Message{accidentMessage(d.Topics.Accidents)}))
	payloads := contracts().payloads()
	for _, topic := range append(d.Topics.Specs(d.Layout), d.Topics.PseudonymousSpec(d.Layout)) {
		schema, isDescribed := payloads[strings.TrimPrefix(topic.Name, d.Topics.Prefix)]
		if topic.Name == d.Topics.Models {
			continue
		}
		if !isDescribed {
			d.Fatalf("%s is not described", topic.Name)
		}
		d.eventually("a message on "+topic.Name, func() (found bool) {
			_, err := d.kafka.Scan(d.Context(), topic.Name, nil, func(m *stream.Message) error {
				if topics.IsControl(m) || string(m.Key) == "junk" {
					return nil
				}
				for line := range strings.Lines(string(m.Value)) {
					found = true
					if err := contracts().validate(schema, []byte(line)); err != nil {
						d.Errorf("%s: %v\n%s", topic.Name, err, line)
					}
				}
				return nil
			})
			d.check(err)
			return found
		})
	}
}

// accidentMessage is an accident as 'tacho replay' sends it.
func accidentMessage(topic string) stream.Message {
	m := accidents.Message{Accident: accidents.Accident{Time: nine.Add(-time.Hour), Lon: 126.5, Lat: 37.5, HasPosition: true, Serious: 1}}
	return stream.Message{Topic: topic, Key: m.Key(), Value: must(m.MarshalJSON())}
}

// TestCellsWithoutModelOrTokens is what plain 'tacho run' gives, but for its clock.
func TestCellsWithoutModelOrTokens(t *testing.T) {
	d := start(t, access.Policy{}, func(o *service.Options) { o.Zones, o.Simulated = must(aggregate.NewH3Zones(9)), true })
	d.send("", braking("early", "", nine.Add(-4*time.Hour), 126.5, 2))
	d.send("", braking("a", "", nine, 126.5, 2)+braking("b", "", nine, 126.5, 2))
	d.finish("", nine)

	cell := aggregate.H3Cell(126.5, 37.5)
	zones := d.get("", "/v1/zones?format=geojson")
	if i := slices.Index(zones.each("id"), any(cell)); i < 0 || len(zones.each("geometry.coordinates.0.0")[i].([]any)) != 7 {
		t.Errorf("no hexagon %s in %s", cell, zones.text)
	}
	forecast := d.get("", "/v1/forecasts?zone="+cell)
	d.same([]any{forecast.each("basis"), forecast.each("steps.0.probability")}, "[[offences] [<nil>]]")
	d.same(d.get("", "/v1/zones/"+aggregate.H3Cell(0, 51)+"/history?hours=1").each("counts.records"), "[0]")
	status := d.get("", "/v1/status")
	d.same([]any{status.at("zones"), status.at("simulated"), status.at("access.open")}, "[h3 true true]")
	d.same(d.get("", "/v1/devices/silent").each("vehicle_id"), "[early]")
	d.same(d.get("", "/v1/devices/silent").each("fleet_id"), "[<nil>]")
	d.same(d.get("", "/v1/devices/silent?minutes=300&format=csv").column("vehicle_id"), "[]")
	d.run("other sites", testOtherSites)
}
