package accidents

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

func TestLedger(t *testing.T) {
	const nameless = `"time":"2020-01-01T09:00:00+09:00","lon":127,"lat":37`
	log := []struct {
		key, value string
		change     Change
		risk       int
	}{
		{"", `{"id":"a","time":"2020-01-01T05:00:00Z","zone":"A","slight":1}`, Added, 2},
		{"", `{"id":"a","time":"2020-01-01T14:00:00+09:00","zone":"A","slight":1}`, Unchanged, 2},
		{"", `{"id":"a","time":"2020-01-02T05:00:00Z","zone":"B","killed":1}`, Corrected, 4},
		{"", `{` + nameless + `,"reported":1}`, Added, 5},
		{"", `{"time":1577836800,"lon":"127.000001","lat":37,"serious":1}`, Corrected, 7},
		{"", `{` + nameless + `,"retracted":true}`, Retracted, 4},
		{"", `{"id":"unheard of","retracted":true}`, Unchanged, 4},
		{"", `{"complete_until":"2020-02-01T00:00:00Z"}`, Marked, 4},
		{"", `{"complete_until":"2019-02-01T00:00:00Z"}`, Unchanged, 4},
		{"", `{"id":8,"time":"2020-01-03T05:00:00Z","zone":"A","reported":1}`, Added, 5},
		{"a", "", Retracted, 1},
	}
	var ledger Ledger
	for pass := range 2 {
		for i, step := range log {
			messages, err := Decode([]byte(step.key), []byte(step.value), time.UTC)
			if err != nil {
				t.Fatal(err)
			}
			change, risk := ledger.Apply(messages[0]), 0
			for _, a := range ledger.All() {
				risk += a.Risk()
			}
			if pass == 0 && change != step.change || (pass == 0 || i == len(log)-1) && risk != step.risk {
				t.Errorf("pass %d, %s: change %d and risk %d, want %d and %d", pass, step.value, change, risk, step.change, step.risk)
			}
		}
	}
	if _, until := ledger.Complete(); until.Year() != 2020 {
		t.Errorf("complete until %v", until)
	}
	if ledger.Forget(time.Date(2020, 1, 4, 0, 0, 0, 0, time.UTC)); ledger.Len() != 0 {
		t.Error("an old accident was not forgotten")
	}
}

// Topics keep these bytes, and the id that was derived, for years.
func TestVersion1IsStable(t *testing.T) {
	const want = `{"schema_version":1,"id":"at-c441dc67d6ef0e513f9c","time":"2020-01-01T00:00:00Z","lon":127,"lat":37,"reported":0,"slight":1,"serious":0,"killed":0}`
	got, _ := json.Marshal(Message{Accident: Accident{Time: time.Unix(1577836800, 0), Lon: 127, Lat: 37, HasPosition: true, Slight: 1}})
	if string(got) != want {
		t.Errorf("got %s", got)
	}
}

func TestOneBadItemSparesTheRest(t *testing.T) {
	messages, err := Decode(nil, []byte("{\"id\":1,\"retracted\":true}\n{oops\n{\"id\":2,\"retracted\":true}"), time.UTC)
	if len(messages) != 2 || err == nil || !strings.Contains(err.Error(), "item 2") {
		t.Errorf("got %v, %v", messages, err)
	}
}
