package detect

import (
	"os"
	"strings"
	"testing"
)

const ownRules = "version: 1\nname: mine\nbase: ktsa-2022\n"

func mustParse(t *testing.T, text string) *Rules {
	t.Helper()
	rules, err := ParseRules([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

func TestOwnRulesChangeOnlyWhatTheyName(t *testing.T) {
	for _, text := range []string{
		ownRules + "overspeed: {margin: 10}\nquick_start:\n  rate: {truck: 4.5}\n",
		"\ufeff" + strings.ReplaceAll(ownRules+"overspeed:\n  margin: 10 # strict\nquick_start: {rate: {truck: 4.5}}\n", "\n", "\r\n"),
		`{"version": 1, "name": "mine", "base": "ktsa-2022", "overspeed": {"margin": 10}, "quick_start": {"rate": {"truck": 4.5}}}`,
	} {
		config := Config{Rules: mustParse(t, text), DefaultClass: new(Truck), SpeedLimit: 5}
		got := wantOffences(t, config, drive(3, 7.5, 13.5, 15.5), "QS 1-1 x1; OS 3-3 x1")
		equal(t, "name", got.offences[0].Rules, "mine")
		config.DefaultClass = new(Bus)
		wantOffences(t, config, drive(0, 7.5), "")
	}
}

func TestTheWidestWindowFitsInATrack(t *testing.T) {
	config := Config{Rules: mustParse(t, ownRules+"u_turn: {window: {truck: 15}}"), DefaultClass: new(Truck)}
	wantOffences(t, config, steer(25, evenly(160, 15)...), "SUT right 15-15 x1")
	wantOffences(t, config, steer(25, evenly(160, 16)...), "")
}

func TestBadRulesAreExplained(t *testing.T) {
	for text, hint := range map[string]string{
		"":                                    "version is missing",
		"version: 2\nnovelty: 1":              "has version 2, and this program reads up to 1",
		"version: 1\nbase: ktsa-2015":         "give the rule set a name",
		"version: 1\nname: x":                 "overspeed.margin is missing",
		"version: 1\nname: x\nbase: ktsa":     "ktsa-2015 or ktsa-2022",
		"time,speed\n1,2":                     "line 1",
		"version: 1\nname: \xb1\xd4":          "save it as UTF-8",
		"{{":                                  "line 1",
		strings.Repeat("#", 70_000):           "64 KiB",
		ownRules + "overspeed: {margn: 1}":    "line 4: margn is not a key here",
		ownRules + "overspeed: {margin: x}":   "line 4: the value `x` has the wrong form",
		ownRules + "overspeed: {margin: 1,5}": "5 is not a key here",
		ownRules + "overspeed: {margin: -1}":  "overspeed.margin is -1; it must be from 0 to 1000",
		ownRules + "u_turn: {angle: .nan}":    "u_turn.angle is NaN",
		ownRules + "---\n" + ownRules:         "one rule set in a file",

		ownRules + "u_turn: {window: {bus: 16}}":                                            "u_turn.window.bus is 16; it must be from 1 to 15",
		ownRules + "lane_change: {most_acceleration: 3}":                                    "both kinds",
		ownRules + "rapid_acceleration: []":                                                 "1 to 16 bands",
		ownRules + "rapid_acceleration: [{up_to: 9, rate: {truck: 1}}]":                     "except the last",
		ownRules + "rapid_acceleration: [{rate: {truck: 1}}]":                               "band 1: rate.bus is missing",
		ownRules + "rapid_acceleration: [&b {up_to: 9, rate: &r {truck: 1}}, *b, rate: *r]": "band 2: up_to must be above",
		"version: 1\nname: ktsa-2015\nbase: ktsa-2022":                                      "a name of its own",
	} {
		if _, err := ParseRules([]byte(text)); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%.100q: got %v, want an error with %q", text, err, hint)
		}
	}
}

func TestFingerprints(t *testing.T) {
	text, err := os.ReadFile("rules/ktsa-2015.yaml")
	if err != nil {
		t.Fatal(err)
	}
	// Deployments store these, so they change only if the thresholds do.
	equal(t, "a copy of the default", mustParse(t, string(text)).Fingerprint(), "1125caa3383f8d3a")
	equal(t, "the zero config", Config{}.Fingerprint(), "877782f020055d6a")
	equal(t, "two spellings", Config{Types: map[string]Class{"11": Taxi}}.Fingerprint(), Config{Types: map[string]Class{"city bus": Taxi}}.Fingerprint())

	configs := []Config{{}, {SpeedLimit: 50}, truck(), {Types: map[string]Class{"41": Bus}}, {Types: map[string]Class{"41": Taxi}}}
	own := strings.Replace(string(text), "name: ktsa-2015", "name: mine", 1)
	for i := strings.Index(own, "overspeed:"); i < len(own)-1; i++ {
		if isDigit := func(c byte) bool { return c >= '0' && c <= '9' }; isDigit(own[i]) && !isDigit(own[i+1]) {
			configs = append(configs, Config{Rules: mustParse(t, own[:i+1]+".5"+own[i+1:])})
		}
	}
	prints := map[string]bool{}
	for _, config := range configs {
		prints[config.Fingerprint()] = true
	}
	equal(t, "distinct fingerprints", len(prints), 5+38)
}

func TestKindNames(t *testing.T) {
	for kind := range Kind(NumKinds) {
		parsed, ok := ParseKind(kind.String())
		equal(t, kind.String(), ok && parsed == kind, true)
	}
	_, ok := ParseKind("XX")
	equal(t, "XX is a kind", ok, false)
}
