package holidays

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"tachostream/internal/table"
)

func open(t *testing.T, zone string, sources ...string) *Calendar {
	t.Helper()
	location, _ := time.LoadLocation(zone)
	calendar, err := Open(sources, table.Options{Location: location})
	if err != nil {
		t.Fatal(err)
	}
	return calendar
}

func TestKorea(t *testing.T) {
	for year, want := range map[int]string{
		// Chuseok's eve and Children's Day fall on a weekend, and there is an election.
		2018: "01-01 02-15 02-16 02-17 03-01 05-05 05-07 05-22 06-06 06-13 08-15 09-23 09-24 09-25 09-26 10-03 10-09 12-25",
		// Buddha's birthday falls on Children's Day.
		2025: "01-01 01-27 01-28 01-29 01-30 03-01 03-03 05-05 05-06 06-03 06-06 08-15 10-03 10-05 10-06 10-07 10-08 10-09 12-25",
	} {
		var got []string
		for _, date := range open(t, "Asia/Seoul").Dates(year, year) {
			got = append(got, date[5:])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%d: %v", year, got)
		}
	}
}

func TestSources(t *testing.T) {
	if dates := open(t, "Europe/London").Dates(2022, 2022); !slices.Contains(dates, "2022-06-03") || !slices.Contains(dates, "2022-01-03") {
		t.Errorf("Britain, by its time zone: %v", dates)
	}
	if dates := open(t, "Asia/Seoul", "us").Dates(2021, 2021); !slices.Contains(dates, "2021-12-31") || slices.Contains(dates, "2021-03-01") {
		t.Errorf("the United States, by name: %v", dates)
	}
	if dates := slices.Concat(open(t, "Asia/Seoul", "none").Dates(2021, 2021), open(t, "UTC").Dates(2021, 2021)); dates != nil {
		t.Errorf("no country: %v", dates)
	}
	path := filepath.Join(t.TempDir(), "days.csv")
	for _, text := range []string{"2021-07-02\n2020-01-01\n2021-03-04\n", "name;date\nFair;2.7.2021\nStrike;4.3.2021\n"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if dates := open(t, "Asia/Seoul", path).Dates(2021, 2021); !slices.Equal(dates, []string{"2021-03-04", "2021-07-02"}) {
			t.Errorf("%q: %v", text, dates)
		}
	}
	if _, err := Open([]string{"XX"}, table.Options{Location: time.UTC}); err == nil || !strings.Contains(err.Error(), "KR") {
		t.Errorf("an unknown country: %v", err)
	}
}
