package detect

import (
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tachostream/internal/shareddata"
)

func readCSV(t *testing.T, name string) [][]string {
	t.Helper()
	file, err := os.Open(shareddata.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows[1:]
}

// readDrives reads the columns trip_id, time, speed, lon, lat, heading and, if it is there, rpm.
func readDrives(t *testing.T, name string) []Record {
	t.Helper()
	var records []Record
	for _, row := range readCSV(t, name) {
		at, err := time.Parse(time.RFC3339, row[1])
		if err != nil {
			t.Fatal(err)
		}
		r := Record{TripID: row[0], Time: at.UnixMilli()}
		fields := []Fields{HasSpeed, HasPosition, HasPosition, HasHeading, HasRPM}
		values := []*float64{&r.Speed, &r.Lon, &r.Lat, &r.Heading, &r.RPM}
		for i, text := range row[2:] {
			if text == "" {
				continue
			}
			if *values[i], err = strconv.ParseFloat(text, 64); err != nil {
				t.Fatal(err)
			}
			r.Has |= fields[i]
		}
		records = append(records, r)
	}
	return records
}

func TestPublicDrivesGiveTheirExpectedOffences(t *testing.T) {
	for _, name := range []string{"us-drives", "simulated-wild"} {
		records := readDrives(t, "tachograph/"+name+".csv")
		expected := readCSV(t, "tachograph/"+name+".expected.csv")
		forEachColumn(t, name, func(t *testing.T, config Config) {
			var want []string
			for _, row := range expected {
				if row[0] == config.Rules.Name() && row[1] == config.DefaultClass.String() {
					want = append(want, strings.Join(row[2:], ","))
				}
			}
			slices.Sort(want)
			if len(want) == 0 {
				t.Fatal("the expected file has no rows for this pair")
			}
			config.SpeedLimit = 40
			for _, config.Sorted = range []bool{false, true} {
				var got []string
				for _, o := range detectAll(t, config, records).offences {
					got = append(got, fmt.Sprintf("%s,%s,%s,%s,%s,%d", o.TripID, o.Kind, o.Direction, formatTime(o.Start), formatTime(o.End), o.Hits))
				}
				slices.Sort(got)
				if !slices.Equal(want, got) {
					t.Errorf("sorted %v (-want +got):\n%s", config.Sorted, cmp.Diff(want, got))
				}
			}
		})
	}
}
