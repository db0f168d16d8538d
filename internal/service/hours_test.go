package service

import (
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/message"
	"tachostream/internal/pipeline"
	"tachostream/predict"
	"tachostream/stream"
)

func TestAnHourClosesAndLateRecordsReviseIt(t *testing.T) {
	d := newDeployment(t)
	d.start()
	// Two partitions stay empty throughout, and must not hold the hour open.
	d.sendTo(0, slices.Concat(braking("a", nine.Add(30*time.Minute)), braking("b", nine.Add(30*time.Minute))))
	d.sendTo(0, slices.Concat(drive("a", nine.Add(63*time.Minute), 50, 50), drive("b", nine.Add(63*time.Minute), 50, 50)))
	d.awaitForecast(nine)
	first := d.awaitRecords("east", nine, 10)
	if first.Revision != 1 || first.Offences["RD"] != 2 || first.Hits["RD"] != 2 || first.Vehicles["taxi"] != 2 || *first.MeanSpeed != 48 {
		t.Errorf("first published as %+v", first)
	}
	if quiet := d.revisions("west", nine); len(quiet) != 1 || quiet[0].Records != 0 || quiet[0].MeanSpeed != nil {
		t.Errorf("the quiet zone has %+v, want one empty row", quiet)
	}

	// A backlog of a vehicle that the hour has counted, and the same upload again.
	d.sendTo(0, slices.Concat(braking("a", nine.Add(10*time.Minute)), braking("a", nine.Add(10*time.Minute))))
	revised := d.awaitRecords("east", nine, 15)
	if revised.Revision < 2 || revised.Offences["RD"] != 3 || revised.Vehicles["taxi"] != 2 {
		t.Errorf("revised to %+v", revised)
	}
	d.end()
	d.awaitForecast(nine.Add(time.Hour))
	forecasts := read[predict.Forecast](d, d.Topics.Risk)
	if len(forecasts) != 4 {
		t.Fatalf("%d forecasts, want one for each of two zones and two hours", len(forecasts))
	}
	if f := forecasts[0]; f.Basis != predict.BasisOffences || f.Steps[0].Probability != nil {
		t.Errorf("without a model the forecast is %+v", f)
	}
	if want := (pipeline.Books{In: 24, Counted: 19, Duplicate: 5, Backlog: 5}); d.status().Books != want {
		t.Errorf("books %+v, want %+v", d.status().Books, want)
	}
}

func TestOneWrongClockClosesNoHour(t *testing.T) {
	d := newDeployment(t)
	d.sendTo(0, slices.Concat(braking("a", nine), braking("b", nine), braking("wrong", nine.Add(48*time.Hour))))
	d.sendTo(0, slices.Concat(drive("a", nine.Add(63*time.Minute), 50, 50), drive("b", nine.Add(63*time.Minute), 50, 50)))
	d.sendTo(0, braking("wrong", nine.Add(49*time.Hour)))
	d.start()
	d.awaitForecast(nine)
	// A revision shows that the closer has been round again since.
	d.sendTo(0, braking("a", nine.Add(10*time.Minute)))
	d.awaitRecords("east", nine, 15)
	if closed := d.status().ClosedHour; !closed.Equal(nine) {
		t.Errorf("closed through %s, want %s", closed, nine)
	}
}

func TestALiveSystemKeepsTimeWithoutRecords(t *testing.T) {
	d := newDeployment(t)
	d.Detect.Live = true
	// With this grace the next hour closes in a few seconds.
	soon := time.Now().Add(3 * time.Second)
	d.Grace = soon.Sub(soon.Truncate(time.Hour))
	p := d.start()
	d.awaitForecast(soon.Truncate(time.Hour).Add(-time.Hour))

	// After the gap the samples wait in the reorder window, which only a tick can end.
	began := time.Now().Add(-time.Minute)
	d.send(slices.Concat(drive("a", began, 60), drive("a", began.Add(2*time.Second), 30, 30)))
	d.eventually("the offence", func() bool { return len(read[message.Offence](d, d.Topics.Offences)) == 1 })

	d.awaitCommitted()
	for route, wanted := range map[string][]string{
		"/healthz": {"ok"}, "/readyz": {"ready"},
		"/metrics": {
			`tacho_offences_total{kind="RD"} 1`, "tacho_lag_messages{", "tacho_watermark_timestamp_seconds{",
			"tacho_commit_duration_seconds_count", "tacho_forecast_age_seconds ",
		},
	} {
		response, err := http.Get(p.url + route)
		d.check(err)
		body, err := io.ReadAll(response.Body)
		d.check(err)
		response.Body.Close()
		for _, part := range wanted {
			if response.StatusCode != http.StatusOK || !strings.Contains(string(body), part) {
				t.Errorf("%s: status %d, and no %q in %s", route, response.StatusCode, part, body)
			}
		}
	}
}

func TestWhatIsNotCountedIsRejectedWithItsBytes(t *testing.T) {
	d := newDeployment(t)
	d.start()
	const good = `{"vehicle_id":"a","vehicle_type":"bus","time":"2024-05-06T09:00:00Z","speed":20}`
	inputs := map[string]string{
		"bad_syntax":    "\xff not JSON",
		"bad_time":      `{"vehicle_id":"a","time":"soon","speed":1}`,
		"unknown_class": `{"vehicle_id":"b","time":"2024-05-06T09:00:00Z","speed":1}`,
		"clock_ahead":   `{"vehicle_id":"a","vehicle_type":"bus","time":"2099-01-01T00:00:00Z","speed":1}`,
	}
	_, err := d.kafka.PublishTo(t.Context(), d.Topics.Records, 1, []stream.Message{
		{Value: []byte(inputs["bad_syntax"])},
		{Value: []byte(inputs["bad_time"] + "\n" + good + "\n" + inputs["unknown_class"] + "\n" + inputs["clock_ahead"])},
	})
	d.check(err)
	d.end()
	d.awaitForecast(nine)
	if want := (pipeline.Books{In: 4, Counted: 1, Rejected: 3, Undecodable: 1}); d.status().Books != want {
		t.Errorf("books %+v, want %+v", d.status().Books, want)
	}
	rejects := read[message.Reject](d, d.Topics.Rejects)
	if len(rejects) != len(inputs) {
		t.Fatalf("rejects: %+v", rejects)
	}
	for i, reject := range rejects {
		item, offset := []int{0, 1, 3, 4}[i], int64(min(i, 1))
		if reject.Data+string(reject.DataBase64) != inputs[reject.Reason] || reject.Origin.Item != item || *reject.Origin.Offset != offset || *reject.Origin.Partition != 1 {
			t.Errorf("reject %d is %+v", i, reject)
		}
	}
	if rows := d.revisions(aggregate.NoZone, nine); len(rows) != 1 || rows[0].Records != 1 {
		t.Errorf("a record without a position is counted as %+v", rows)
	}
}

func TestOldHoursAndVehiclesExpire(t *testing.T) {
	d := newDeployment(t)
	d.Detect.Horizon = 2 * time.Hour
	d.start()
	later := nine.Add(8 * time.Hour)
	for partition, names := range [][]string{{"a", "b", "c", "d"}, {"e", "f", "g", "h"}, {"i", "j", "k", "l"}} {
		d.sendTo(partition, slices.Concat(braking(names[0], nine), braking(names[1], nine), braking(names[2], later), braking(names[3], later)))
	}
	d.sendTo(0, braking("a", nine.Add(time.Minute)))
	d.awaitRecords("east", nine, 30)
	d.awaitCommitted()
	d.eventually("the running counts to go", func() bool {
		versions, err := d.shards.Partition(0).All(t.Context(), "hours")
		d.check(err)
		return len(versions) == 1
	})
	vehicles, err := d.shards.Partition(0).All(t.Context(), "vehicles")
	d.check(err)
	trails, err := d.shards.Partition(0).All(t.Context(), "trails")
	d.check(err)
	if len(vehicles) != 2 || len(trails) != 2 {
		t.Errorf("%d vehicles and %d trails are kept, want the 2 recent ones", len(vehicles), len(trails))
	}
	if rejects := read[message.Reject](d, d.Topics.Rejects); len(rejects) != 5 || rejects[0].Reason != "too_old" {
		t.Errorf("records past the horizon gave %+v", rejects)
	}
}
