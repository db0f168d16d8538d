package table

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func TestRandomTablesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "7", " x", ",", ";", "|", "\tx", `"`, "\nx", "한", "é", "#"}
	for range 40 {
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rune(",;\t|"[random.IntN(4)]), random.IntN(2) == 0
		rows := [][]string{{"id", "name", "place", "remark"}}
		for i := range 20 + random.IntN(3000) {
			row := []string{strconv.Itoa(i), "", "", ""}
			for range random.IntN(8) {
				cell := &row[1+random.IntN(3)]
				*cell = strings.TrimSpace(*cell + pieces[random.IntN(len(pieces))])
			}
			rows = append(rows, row)
		}
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		r := open(t, text.String(), Options{})
		for _, want := range rows[1:] {
			if !r.Next() || r.RowErr() != nil || !slices.Equal([]string{r.Text(0), r.Text(1), r.Text(2), r.Text(3)}, want) {
				t.Fatalf("line %d: got %q (%v), want %q", r.Line(), r.rows.cells, r.RowErr(), want)
			}
		}
		if r.Next() {
			t.Fatalf("an extra row %q", r.rows.cells)
		}
	}
}

func TestRandomNumbersAndTimesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	newYork, _ := time.LoadLocation("America/New_York")
	for _, layout := range []string{time.RFC3339, time.RFC1123Z, time.DateTime, "02/01/2006 15:04:05", "1/2/2006 3:04:05 PM", "2-Jan-06 15:04:05",
		"2.1.2006 15:04:05", "20060102150405", "060102150405", "2006년 1월 2일 15시 04분 05초", "January 2, 2006 15:04:05 -07:00"} {
		text := []string{"time;number"}
		var times []time.Time
		for range 1000 {
			times = append(times, time.Unix(1e9+random.Int64N(1e9), 0).In(newYork))
			number := strconv.FormatFloat(random.NormFloat64()*math.Pow10(random.IntN(10)), 'f', random.IntN(18)-1, 64)
			text = append(text, times[len(times)-1].Format(layout)+";"+number)
		}
		r := open(t, strings.Join(text, "\n"), Options{Location: newYork})
		for _, want := range times {
			r.Next()
			// Compared as written, since some local times occur twice.
			if got, err := r.Time(0); err != nil || got.Format(layout) != want.Format(layout) {
				t.Fatalf("%q gave %v, %v", r.Cell(0), got, err)
			}
			exact, _ := strconv.ParseFloat(r.Text(1), 64)
			if got, _, err := r.Number(1); err != nil || got != exact {
				t.Fatalf("%q gave %v, %v", r.Cell(1), got, err)
			}
		}
	}
}

func FuzzTable(f *testing.F) {
	for _, seed := range []string{"a,b\n1,\"x\"\"\ny\"\r\n", "title\n\na;b\n1,5;6/7/2021\n2;13/7/2021", "\xff\xfea\x00\t\x00b\x00\n\x00", "a|b\n\xb0\xad\xb3\xb2|=\"1\"\r"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := New(strings.NewReader(text), "t", Options{MaxBytes: 1 << 20})
		if err != nil {
			return
		}
		defer r.Close()
		for last := 0; r.Next(); last = r.Line() {
			if r.Line() <= last {
				t.Fatalf("line %d after %d", r.Line(), last)
			}
			for column := range r.Len() {
				before := r.Text(column)
				_, _ = r.Time(column)
				if r.RowErr() == nil && !utf8.ValidString(before) || r.Text(column) != before {
					t.Fatalf("the cell %q became %q", before, r.Cell(column))
				}
			}
		}
	})
}

// FuzzScanner holds the scanner to encoding/csv wherever that accepts the text.
func FuzzScanner(f *testing.F) {
	f.Add("a,\"b,\"\"c\"\"\n\",d\n\n1234567,89012345, x ,\n")
	f.Fuzz(func(t *testing.T, text string) {
		plain := csv.NewReader(strings.NewReader(text))
		plain.FieldsPerRecord = -1
		rows, err := plain.ReadAll()
		if err != nil || strings.ContainsAny(text, "\r\x00") || !norm.NFC.IsNormalString(text) || !utf8.ValidString(text) || len(text) > maxQuotedBytes {
			return
		}
		var got, want []string
		for _, row := range rows {
			for i := range row {
				row[i] = strings.TrimSpace(row[i])
			}
			want = append(want, fmt.Sprintf("%q", row))
		}
		for s := (scanner{input: strings.NewReader(text), delimiter: ','}); s.next(); {
			if len(s.raw) > 0 {
				got = append(got, fmt.Sprintf("%q%s", s.cells, s.fault))
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %s, want %s", got, want)
		}
	})
}

// FuzzCell holds numbers to strconv, and RFC 3339 times to package time.
func FuzzCell(f *testing.F) {
	for _, seed := range []string{"-12.5", "1 234,5", "1e3", "2018-09-13T08:53:20.25+09:00", "13-Sep-18 8:53 pm", "2018년 9월 13일 오후 8시", "18091308532000", "43356.5", "9/13/18"} {
		f.Add(seed, "85320")
	}
	f.Fuzz(func(t *testing.T, cell, clock string) {
		r := &Reader{options: Options{Location: time.UTC}, rows: scanText(nil, ',')}
		r.dates.clock.Location, r.rows.cells = time.UTC, [][]byte{[]byte(cell), []byte(clock)}
		got, has, _ := r.Number(0)
		want, err := strconv.ParseFloat(cell, 64)
		if isPlain := strings.Trim(cell, "0123456789.+-eE") == ""; isPlain && err == nil && (!has || got != want) || (strings.ContainsAny(cell, "/:bcx") || strings.Contains(cell, "..")) && has || math.IsNaN(got) || math.IsInf(got, 0) {
			t.Fatalf("got %v, want %v", got, want)
		}
		at, timeErr := r.Time(0)
		if want, err := time.Parse(time.RFC3339, cell); err == nil && timeErr == nil && at.UnixMilli() != want.UnixMilli() {
			t.Fatalf("got %v, want %v", at, want)
		}
		_, _ = r.DateTime(0, 1)
		_, _ = r.DateHourMinute(0, 1)
	})
}
