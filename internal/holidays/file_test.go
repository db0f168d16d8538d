package holidays

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"tachostream/internal/table"
)

func datesOf(t *testing.T, dir, text string) ([]string, error) {
	path := filepath.Join(dir, "holidays.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	calendar, err := Open([]string{path}, table.Options{Location: time.UTC})
	return calendar.Dates(2000, 2030), err
}

func TestAFileGivesItsDatesInAnySpelling(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		layout := []string{time.DateOnly, "20060102", "2006/1/2", "2 Jan 2006"}[random.IntN(4)]
		text, want := "date,name\n", []string{}
		for range 1 + random.IntN(20) {
			day := time.Date(2000, 1, 1+random.IntN(10_000), 0, 0, 0, 0, time.UTC)
			text, want = text+day.Format(layout)+",a feast\n", append(want, day.Format(time.DateOnly))
		}
		slices.Sort(want)
		if got, err := datesOf(t, t.TempDir(), text); err != nil || !slices.Equal(got, slices.Compact(want)) {
			t.Fatalf("%s gave %v, %v", text, got, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add("date,name\n2018-09-24,Chuseok\n")
	f.Add("2018-09-24\n20180925\n")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		dates, _ := datesOf(t, dir, text)
		for _, date := range dates {
			if _, err := time.Parse(time.DateOnly, date); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestTitlesAndMissingHeaders(t *testing.T) {
	for _, text := range []string{"2018 holidays\n2018-09-24\n", "\"Sep 24, 2018\",Chuseok\n", "day,date\nMon,2018-09-24\n"} {
		if got, err := datesOf(t, t.TempDir(), text); err != nil || !slices.Equal(got, []string{"2018-09-24"}) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	if got, err := datesOf(t, t.TempDir(), "Chuseok,2018-09-24\n"); err == nil {
		t.Errorf("a file whose one row is taken for its header gave %v in silence", got)
	}
}
