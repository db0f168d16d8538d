package api_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"tachostream/internal/access"
	"tachostream/internal/service"
)

// testRoles calls every operation as every role, and holds the result against x-roles.
func testRoles(d deployment) {
	fill := strings.NewReplacer("{zone}", "west", "{id}", d.offenceOf("acme-ann"))
	for _, o := range contracts().operations() {
		if o.object["security"] != nil {
			continue
		}
		path := fill.Replace(o.path)
		d.same(d.want(http.StatusUnauthorized, "", o.method, path, "").header.Get("WWW-Authenticate"), `Bearer realm="tachostream"`)
		d.want(http.StatusUnauthorized, "stranger", o.method, path, "")
		for _, name := range []string{"root", "city", "acme", "acme-judge", "acme-gateway"} {
			role, _, _ := strings.Cut(callers[name], " ")
			switch {
			case !slices.Contains(o.object["x-roles"].([]any), any(role)):
				d.want(http.StatusForbidden, name, o.method, path, "")
			case o.method == http.MethodGet:
				d.get(name, path)
			default:
				d.want(http.StatusBadRequest, name, o.method, path+"?misspelt=1", "")
			}
		}
	}
	if strings.Contains(string(must(os.ReadFile(d.logPath))), tokenOf("")) {
		d.Error("the log holds a token")
	}
}

// foreign lists, by caller, words that only others' data has.
var foreign = map[string][]string{
	"acme": {"bolt", "nobodys"}, "bolt-judge": {"acme", "nobodys"}, "city": {"acme", "bolt", "nobodys", "taxi-1", "vehicle_id"},
}

func (d deployment) wantNothingForeign(as, where, text string) {
	d.Helper()
	for _, word := range foreign[as] {
		if strings.Contains(text, word) {
			d.Errorf("%s shows %q to %s: %s", where, word, as, text)
		}
	}
}

func testFleetsApart(d deployment) {
	for _, path := range []string{"offences?", "offences/recent?", "scorecards?", "scorecards?by=driver&format=csv", "devices/silent?minutes=1"} {
		// The admin goes first, so that a result which is wrongly shared would be the whole one.
		if text := d.get("root", "/v1/"+path).text; !strings.Contains(text, "acme") || !strings.Contains(text, "bolt") {
			d.Errorf("%s lacks a fleet for the admin: %s", path, text)
		}
		for as, own := range map[string]string{"acme": "acme", "bolt-judge": "bolt"} {
			text := d.get(as, "/v1/"+path).text
			if d.wantNothingForeign(as, path, text); !strings.Contains(text, own) {
				d.Errorf("%s lacks %s's own data: %s", path, as, text)
			}
		}
		d.want(http.StatusForbidden, "acme", http.MethodGet, "/v1/"+path+"&fleet=bolt", "")
	}
	for _, o := range contracts().operations() {
		if o.method == http.MethodGet && !strings.HasSuffix(o.path, ".yaml") {
			d.wantNothingForeign("city", o.path, d.do(d.request("city", o.method, strings.Replace(o.path, "{zone}", "west", 1), "")).text)
		}
	}
	missing := d.want(http.StatusNotFound, "acme", http.MethodGet, "/v1/offences/none", "").text
	for _, driver := range []string{"bolt-eve", "nobodys-joe"} {
		d.same(d.want(http.StatusNotFound, "acme", http.MethodGet, "/v1/offences/"+d.offenceOf(driver), "").text, missing)
	}
	forged := `{"fleet_id":"bolt","vehicle_id":"taxi-1","vehicle_type":"taxi","time":"2024-05-06T12:30:00Z","speed":1}`
	d.same(d.want(http.StatusForbidden, "acme-gateway", http.MethodPost, "/v1/records", forged).at("refused_rows.0.reason"), "wrong_fleet")
	for as, query := range map[string]string{"city": "types=offence", "acme": "types=hour", "bolt": "fleet=acme"} {
		d.want(http.StatusForbidden, as, http.MethodGet, "/v1/events?"+query, "")
	}
}

func testEventsApart(d deployment, streams map[string]*events) {
	schemas := map[string]string{"offence": "Offence", "trip": "Trip", "dismissal": "Dismissal", "hour": "Hour", "forecast": "Forecast"}
	for name, count := range map[string]int{"offence": 5, "trip": 5, "dismissal": 1, "hour": 2, "forecast": 2} {
		d.check(streams["root"].until(name, count))
		for _, data := range streams["root"].of(name) {
			d.check(contracts().validate("messages.yaml#/definitions/"+schemas[name], []byte(data)))
		}
	}
	// All streams get events in one order, so one that has heard this has heard all that the admin has.
	d.publish(d.Topics.Roads, "", `{}`)
	last := int(must(d.kafka.Bounds(d.Context(), d.Topics.Roads))[0].End)
	for as, want := range map[string]string{"acme": "3 3 1 false true", "bolt-judge": "1 1 0 false true", "city": "0 0 0 true true"} {
		e := streams[as]
		d.check(e.until("roads", last))
		d.same(fmt.Sprint(len(e.of("offence")), len(e.of("trip")), len(e.of("dismissal")), e.of("hour") != nil, e.of("forecast") != nil), want)
		d.wantNothingForeign(as, "the event stream", fmt.Sprint(e.heard))
	}
}

// testOtherSites sends the headers that a browser would for another site's page.
func testOtherSites(d deployment) {
	status := func(method, path, host string, header http.Header) int {
		request := d.request("", method, path, braking("c", "", nine, 126.5, 2))
		request.Host, request.Header = host, header
		return d.do(request).status
	}
	d.same(status(http.MethodGet, "/v1/offences", "rebound.example:8080", nil), "403")
	d.same(status(http.MethodGet, "/v1/offences", "localhost.example", nil), "403")
	d.same(status(http.MethodGet, "/healthz", "probe.example", nil), "200")
	for _, host := range []string{"localhost:8080", "LOCALHOST", "[::1]:8080", "tacho.localhost"} {
		d.same(status(http.MethodGet, "/v1/offences", host, nil), "200")
	}
	d.same(status(http.MethodPost, "/v1/records", "localhost", http.Header{"Sec-Fetch-Site": {"cross-site"}}), "403")
	d.same(status(http.MethodPost, "/v1/records", "localhost:8080", http.Header{"Origin": {"http://localhost:3000"}}), "403")
	d.same(status(http.MethodPost, "/v1/records", "localhost:8080", http.Header{"Origin": {"http://localhost:8080"}}), "200")
	d.same(d.get("", "/v1/status").header.Get("Access-Control-Allow-Origin"), "")
}

func TestOnlyTheWebRoleServesData(t *testing.T) {
	d := start(t, access.Policy{}, func(o *service.Options) { o.Roles = []string{service.RoleForecast} })
	for path, want := range map[string]string{"/healthz": "200", "/metrics": "200", "/": "404", "/v1/status": "404", "/v1/records": "404"} {
		response, err := http.DefaultClient.Do(d.request("", http.MethodGet, path, ""))
		d.check(err)
		response.Body.Close()
		d.same(response.StatusCode, want)
	}
}
