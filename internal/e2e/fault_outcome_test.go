//go:build integration

package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"time"

	"tachostream/aggregate"
	"tachostream/internal/fleet"
	"tachostream/internal/pipeline"
	"tachostream/internal/scorecard"
	"tachostream/stream"
)

// outcome is what consumers of a trial's topics end up with.
type outcome struct {
	books           pipeline.Books
	offences, trips map[string]string // by id
	hours           map[string]string // the last row of each zone and hour that has counts, less its revision
	lookUps         map[string]string // scorecards and hot spots
	rejects         int
	repeats         int // of offences
	forecasts       int
	// broken lists the promises that the topics break by themselves.
	broken []string
}

func (r *trial) values(topic string) (values []string) {
	_, err := r.client.Scan(r.t.Context(), topic, nil, func(m *stream.Message) error {
		values = append(values, string(m.Value))
		return nil
	})
	check(r.t, err)
	return values
}

func (r *trial) lookUps() map[string]string {
	reader, all := fleet.Reader{Shards: r.shards, Partitions: faultPartitions}, map[string]string{}
	days, err := reader.Days(r.t.Context())
	check(r.t, err)
	for _, day := range days {
		tallies, err := reader.Tallies(r.t.Context(), day, func(scorecard.Key) bool { return true })
		check(r.t, err)
		for key, tally := range tallies {
			all[fmt.Sprint(key)] = fmt.Sprintf("%+v", *tally)
		}
	}
	spots, err := reader.HotSpots(r.t.Context(), days...)
	check(r.t, err)
	for _, spot := range spots {
		all[spot.H3] = fmt.Sprint(spot.Offences)
	}
	return all
}

func (r *trial) outcome() outcome {
	o := outcome{books: r.status().Books, hours: map[string]string{}, lookUps: r.lookUps()}
	if !o.books.Balanced() || o.books.In != r.sent || o.books.Pending != 0 {
		o.broken = append(o.broken, fmt.Sprintf("%d records were sent, and the books are %+v", r.sent, o.books))
	}
	byID := func(topic string) (contents map[string]string, repeats int) {
		contents = map[string]string{}
		for _, value := range r.values(topic) {
			id := decodeLines[struct{ ID string }](r.t, value)[0].ID
			if before, seen := contents[id]; seen {
				if repeats++; before != value {
					o.broken = append(o.broken, fmt.Sprintf("%s has two contents for %s", topic, id))
				}
			}
			contents[id] = value
		}
		return contents, repeats
	}
	o.offences, o.repeats = byID(r.names.Offences)
	o.trips, _ = byID(r.names.Trips)
	rejects, _ := byID(r.names.Rejects)
	forecasts, _ := byID(r.names.Risk)
	o.rejects, o.forecasts = len(rejects), len(forecasts)

	issued := map[string]int{}
	for _, value := range forecasts {
		f := decodeLines[struct{ Zone, Hour string }](r.t, value)[0]
		issued[f.Zone+" "+f.Hour]++
	}
	contents, highest, last := map[string]string{}, map[string]int64{}, map[string]aggregate.Hour{}
	for _, value := range r.values(r.names.Hours) {
		row := decodeLines[aggregate.Hour](r.t, value)[0]
		place := row.Zone + " " + row.Hour.Format(time.RFC3339)
		revision := fmt.Sprint(place, " revision ", row.Revision)
		if before, seen := contents[revision]; seen && before != value {
			o.broken = append(o.broken, "two contents for "+revision)
		} else if !seen && row.Revision < highest[place] {
			o.broken = append(o.broken, "a falling "+revision)
		}
		contents[revision], highest[place], last[place] = value, max(highest[place], row.Revision), row
	}
	for place, row := range last {
		if row.Revision != highest[place] {
			o.broken = append(o.broken, "compaction would keep an old revision of "+place)
		}
		if row.Zone != aggregate.NoZone && issued[place] != 1 {
			o.broken = append(o.broken, fmt.Sprintf("%d forecasts for %s", issued[place], place))
		}
		if empty := aggregate.EmptyHour(row.Zone, row.Hour); row.Exceeds(&empty) {
			row.Revision = 0
			text, err := json.Marshal(row)
			check(r.t, err)
			o.hours[place] = string(text)
		}
	}
	return o
}

// differences says how an outcome falls short of the oracle's.
func (o outcome) differences(oracle outcome) string {
	found := o.broken[:min(len(o.broken), 5)]
	if o.books != oracle.books || o.rejects != oracle.rejects {
		found = append(found, fmt.Sprintf("books %+v and %d rejects, want %+v and %d", o.books, o.rejects, oracle.books, oracle.rejects))
	}
	for what, pair := range map[string][2]map[string]string{
		"offences": {o.offences, oracle.offences}, "trips": {o.trips, oracle.trips}, "hourly counts": {o.hours, oracle.hours},
		"scorecards and hot spots": {o.lookUps, oracle.lookUps},
	} {
		keys := maps.Clone(pair[0])
		maps.Copy(keys, pair[1])
		maps.DeleteFunc(keys, func(key, _ string) bool { return pair[0][key] == pair[1][key] })
		for key := range keys {
			found = append(found, fmt.Sprintf("%d %s differ, such as %s:\n got %s\nwant %s", len(keys), what, key, pair[0][key], pair[1][key]))
			break
		}
	}
	return strings.Join(found, "\n")
}
