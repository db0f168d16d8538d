package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	_ "time/tzdata"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

func open(t testing.TB, text string, options Options) *Reader {
	t.Helper()
	r, err := New(strings.NewReader(text), "t.csv", options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func encode(t testing.TB, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func workbook(t testing.TB, rows ...[]any) string {
	t.Helper()
	book := excelize.NewFile()
	defer book.Close()
	_, err := book.NewSheet("Data")
	err = errors.Join(err, book.SetCellValue("Sheet1", "A1", "Notes"))
	for i, row := range rows {
		err = errors.Join(err, book.SetSheetRow("Data", fmt.Sprint("B", i+2), &row))
	}
	packed, writeErr := book.WriteToBuffer()
	if err = errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestOrdinaryFilesReadLikeACleanOne(t *testing.T) {
	const clean = "name,time,speed\n강남구,2018-09-13 08:53:20,12.5\n서초구,2018-09-13 08:53:21,1234.5\n"
	const want = "강남구 08:53:20 12.5;서초구 08:53:21 1234.5;"
	header, body, _ := strings.Cut(clean, "\n")
	semicolons := strings.ReplaceAll(clean, ",", ";")
	at := time.Date(2018, 9, 13, 8, 53, 20, 0, time.UTC)
	for name, text := range map[string]string{
		"clean":                            clean,
		"bom":                              "\ufeff" + clean,
		"utf-16":                           encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		"bare utf-16":                      encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"cp949":                            encode(t, korean.EUCKR, clean),
		"utf-32":                           encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"bare utf-16 under a Korean title": encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "운행 기록\n"+clean),
		"crlf":                             strings.ReplaceAll(clean, "\n", "\r\n"),
		"cr":                               strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":                 strings.TrimSpace(clean),
		"tabs":                             strings.ReplaceAll(clean, ",", "\t"),
		"pipes":                            strings.ReplaceAll(clean, ",", "|"),
		"padding":                          strings.ReplaceAll(clean, ",", " , "),
		"decimal commas":                   strings.ReplaceAll(semicolons, ".", ","),
		"thousands points":                 strings.NewReplacer("12.5", "12,5", "1234.5", "1.234,5").Replace(semicolons),
		"thousands commas":                 strings.Replace(clean, "1234.5", `"1,234.5"`, 1),
		"sep line":                         "sep=;\n" + semicolons,
		"title":                            "Fleet report,,\n,,\n# Exported: 1 May, 2020\n" + clean,
		"group row":                        "Details,,Values\n" + clean,
		"blank rows":                       "\n" + strings.ReplaceAll(clean, "\n", "\n \n,,\n"),
		"header spelling":                  " NAME ,\"Time\",Speed（km/h）\n" + body,
		"joined files":                     strings.Replace(clean, "\n서", "\n\ufeff"+header+"\n서", 1),
		"extra delimiter":                  header + "\n" + strings.ReplaceAll(body, "\n", ",\n"),
		"decomposed":                       norm.NFD.String(clean),
		"NUL padding":                      strings.Replace(clean, "구,", "구\x00,", 1),
		"units in cells":                   strings.NewReplacer("speed", "speed (km/h)", ".5", ".5 km/h").Replace(clean),
		"units row":                        header + "\n,-,km/h\n" + body,
		"workbook":                         workbook(t, []any{"name", "time", "speed"}, []any{"강남구", at, 12.5}, []any{"서초구", at.Add(time.Second), 1234.5}),
	} {
		t.Run(name, func(t *testing.T) {
			r, err := New(iotest.OneByteReader(strings.NewReader(text)), "t.csv", Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			got := ""
			for r.Next() {
				at, timeErr := r.Time(r.Column("time"))
				speed, _, speedErr := r.Number(r.Column("velocity", "speed"))
				if err := errors.Join(timeErr, speedErr); err != nil {
					t.Fatal(err)
				}
				got += fmt.Sprintf("%s %s %v;", r.Cell(r.Column("name")), at.Format(time.TimeOnly), speed)
			}
			if got != want || r.Err() != nil {
				t.Errorf("got %q, %v", got, r.Err())
			}
		})
	}
}

func TestEncodingIsChosenAtTheFirstForeignByte(t *testing.T) {
	plain := "id,name\n" + strings.Repeat("1,plain\n", 20000)
	for name, e := range map[string]encoding.Encoding{"서울 강남구": korean.EUCKR, "서울특별시 강남구 도곡동": korean.EUCKR, "Zoë Müller": charmap.Windows1252} {
		r, last := open(t, plain+encode(t, e, "2,"+name+"\n"), Options{}), ""
		for r.Next() {
			last = r.Text(1)
		}
		if last != name || (len(r.Notes()) == 0) != (len(name) > 24) {
			t.Errorf("got %q with notes %q, want %q", last, r.Notes(), name)
		}
	}
	russian := encode(t, charmap.Windows1251, "id,name\n1,москва\n")
	if _, err := New(strings.NewReader(russian), "t.csv", Options{}); err == nil || !strings.Contains(err.Error(), "--encoding") {
		t.Errorf("an unknown code page gave %v", err)
	}
	if r := open(t, russian, Options{Encoding: "windows-1251"}); !r.Next() || r.Text(1) != "москва" {
		t.Errorf("--encoding gave %q", r.Text(1))
	}
}

func TestABadRowCostsOnlyItself(t *testing.T) {
	text := "a,b\n1,\"two\nlines\"\n2,\"open\n3,\"x\"\n4\n5,x,y\n6,é한글\xff\n" + strings.Repeat("x", 3*MaxRowBytes) + "\n8,x\n"
	var got []string
	r := open(t, text, Options{})
	for r.Next() {
		got = append(got, fmt.Sprint(r.Line(), " ", r.RowErr()))
	}
	want := []string{"2 <nil>", "4 t.csv:4: " + faultQuote, "5 <nil>",
		"6 t.csv:6: the header has 2 cells, but this row has 1", "7 t.csv:7: the header has 2 cells, but this row has 3",
		"8 t.csv:8: " + faultEncoding, "9 t.csv:9: " + faultTooLong, "10 <nil>"}
	if fmt.Sprint(got) != fmt.Sprint(want) || r.Err() != nil {
		t.Errorf("got %q, %v\nwant %q", got, r.Err(), want)
	}
}

func TestAFailedReadIsAnError(t *testing.T) {
	r, err := New(io.MultiReader(strings.NewReader("a,b\n"+strings.Repeat("1,22\n", 50000)+"1,2"), iotest.ErrReader(io.ErrUnexpectedEOF)), "t.csv", Options{})
	if err != nil {
		t.Fatal(err)
	}
	for r.Next() {
		if r.Text(1) != "22" {
			t.Fatalf("the cut row %q was passed on", r.Text(1))
		}
	}
	if !errors.Is(r.Err(), io.ErrUnexpectedEOF) {
		t.Errorf("got %v", r.Err())
	}
}

func TestNumbers(t *testing.T) {
	for cell, want := range map[string]string{
		"-.9": "-0.9", "(1.5)": "-1.5", "1.5-": "-1.5", "+010.1": "10.1", "1.2E+3": "1200", "−５": "-5", "1\u00a0234,5": "1234.5", "12,5": "12.5", "1.234": "1.234",
		"-2.123356307022915": "-2.123356307022915", "1.234.567": "1.234567e+06", "NA": "none", "": "none",
		"inf": "not a number", "0x10": "not a number", "1e999": "not a number", ".": "not a number", "1,2,3": "not a number", "1.2345678.9": "not a number",
		"1,234": "--decimal",
	} {
		r := open(t, "a;b\nx;"+cell+"\n", Options{})
		r.Next()
		value, has, err := r.Number(1)
		got := fmt.Sprint(value)
		if !has {
			got = "none"
		}
		if err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %s, %v; want %s", cell, got, err, want)
		}
	}
}

func TestTimes(t *testing.T) {
	seoul, _ := time.LoadLocation("Asia/Seoul")
	for want, cells := range map[string][]string{
		"2018-09-13 08:53:20": {"2018-09-13T08:53:20", "2018-09-12T23:53:20Z", "2018-09-12T18:53:20-0500", "2018-09-13 05:23:20+05:30",
			"2018-09-12 23:53:20 UTC", "2018/9/13 8:53:20", "13/09/2018 08:53:20", "9/13/18 8:53:20 AM", "13.09.2018 08:53:20",
			"13-Sep-18 08:53:20", "Thu, 13 Sep 2018 08:53:20 +0900", "September 13th, 2018 8:53:20 am", "2018. 9. 13. 오전 8:53:20",
			"2018년 9월 13일 08시 53분 20초", "20180913085320", "2018091308532000", "18091308532000", "180913085320", "20180912T235320Z",
			"1536796400", "1536796400000", "43356.37037037", "20180913|85320", "20,180,913|85,320", "20.180.913.085.320", "2018-09-13|08:53:20", "43356|43356.37037037", "2018-09-13|09/13/2018 08:53:20", "2018-09-13|1900-01-01 08:53:20", "180913|08532000", "43356|0.37037037"},
		"2018-09-13 20:53:20.25": {"2018-09-13 20:53:20,25", "9/13/2018 8:53:20.250 PM", "1536839600.25", "2018091320532025"},
		"2020-01-01 05:00:00":    {"2020년 1월 1일 05시", "2020010105", "202001010500", "2020-01-01 05:00", "1/1/2020 5:00"},
		"2020-01-02 00:00:00":    {"2020-01-01 24:00", "2020-01-02", "20200102", "20200102|0", "02.01.2020"},
		"2018-09-13 18:09:13":    {"180913|180913"},
		"2018-09-13 12:00:00":    {"43356|43356.5"},
		"2020-09-13 08:53:20":    {"20091308532000"},
		"beyond repair":          {"2.01807E+13"},
		"--date-order dmy":       {"6/7/2021"},
		"is not a":               {"", "soon", "2018-02-30", "2018-09-13T25:00:00", "2018-09-13 08:53:20 CST", "12", "2018-09-13|", "2018-09-13|8:75"},
	} {
		for _, cell := range cells {
			date, clock, split := strings.Cut(cell, "|")
			r, column := open(t, "id;date;clock\nx;"+date+";"+clock+"\n", Options{Location: seoul}), -1
			if r.Next(); split {
				column = 2
			}
			at, err := r.DateTime(1, column)
			if got := at.Format("2006-01-02 15:04:05.999"); err == nil && got != want || err != nil && (isDigit(want[0]) || !strings.Contains(err.Error(), want)) {
				t.Errorf("%q gave %s, %v; want %s", cell, got, err, want)
			}
		}
	}
}

func TestALaterRowSettlesTheDateOrder(t *testing.T) {
	far := "id,date\n" + strings.Repeat("x,6/7/2021\n", MaxRowBytes/10) + "x,6/13/2021\n"
	reopen := func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(far)), nil }
	for _, test := range []struct {
		text    string
		options Options
		want    string
	}{
		{"id,date\nx,6/7/2021\nx,13/7/2021\n", Options{}, "2021-07-06"},
		{"id,date\nx,6/7/2021\n", Options{DateOrder: MonthFirst}, "2021-06-07"},
		{"id,date\nx,20110305102000\nx,20110305450000\n", Options{}, "2020-11-03"},
		{"id,date\nx,20110305102000\nx,20110305102001\n", Options{}, "2011-03-05"},
		{far, Options{Reopen: reopen}, "2021-06-07"},
	} {
		r := open(t, test.text, test.options)
		r.Next()
		if at, err := r.Time(1); err != nil || at.Format(time.DateOnly) != test.want {
			t.Errorf("%.50q gave %v, %v; want %s", test.text, at, err, test.want)
		}
	}
	r := open(t, far, Options{})
	r.Next()
	if _, err := r.Time(1); err == nil || r.Next() || r.Err() == nil {
		t.Error("an unsettled date must stop the table")
	}
}

func TestALogRunsThroughClockChanges(t *testing.T) {
	london, _ := time.LoadLocation("Europe/London")
	for _, start := range []time.Time{time.Date(2021, 3, 26, 0, 0, 0, 0, time.UTC), time.Date(2021, 10, 29, 0, 0, 0, 0, time.UTC)} {
		clock := Clock{Location: london}
		for at := start; at.Before(start.AddDate(0, 0, 5)); at = at.Add(time.Minute) {
			local := at.In(london)
			wall, _ := WallSeconds(local.Year(), int(local.Month()), local.Day(), local.Hour(), local.Minute(), 0)
			if got := clock.Unix(wall); got != at.Unix() {
				t.Fatalf("%v is off by %d s", local, got-at.Unix())
			}
		}
		if want := map[time.Month]int{time.October: 120}[start.Month()]; clock.Doubtful != want {
			t.Errorf("%d doubtful readings in %v, want %d", clock.Doubtful, start.Month(), want)
		}
	}
}

func TestWrittenTextIsNeverAFormula(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out)
	if err := errors.Join(w.Write("=1+1", " @x", "-1.5", "-1+2", "+Inf", "a;=b", "a,b", "서울"), w.Flush()); err != nil {
		t.Fatal(err)
	}
	if want := "'=1+1,' @x,-1.5,'-1+2,'+Inf,a;'=b,\"a,b\",서울\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestAPointBetweenSemicolonsMayGroupThousands(t *testing.T) {
	read := func(text string, decimal byte) (float64, error) {
		r, err := New(strings.NewReader(text), "counts.csv", Options{Decimal: decimal, Known: []string{"zone", "count"}})
		if err != nil || !r.Next() {
			t.Fatal(err)
		}
		value, _, err := r.Number(r.Column("count"))
		return value, err
	}
	if value, err := read("zone;count\na;1.200\nb;950\n", 0); err == nil || !strings.Contains(err.Error(), "--decimal") {
		t.Errorf("read in silence as %v (%v)", value, err)
	}
	if value, err := read("zone;count\na;1.200\nb;950\n", ','); value != 1200 {
		t.Errorf("with decimal commas: %v (%v)", value, err)
	}
	if value, err := read("zone;count\na;1.200\nb;9.5\n", 0); value != 1.2 {
		t.Errorf("where another row settles it: %v (%v)", value, err)
	}
}

func TestFilesThatAreNoTablesSayWhatTheyAre(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeff\r\n<html><table><tr><td>a,b</td></tr>": "HTML or XML", "7z\xbc\xaf\x27\x1c": "unpack it", "PAR1\x15\x04": "Parquet", "\xd0\xcf\x11\xe0": "old .xls",
	} {
		if _, err := New(strings.NewReader(text), "t.csv", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestAHeaderMayNameTheTimeZone(t *testing.T) {
	for name, want := range map[string]int{"time": 9, "time_utc": 12, "Time (GMT+9)": 3, "Time [UTC-05:00]": 17, "일시(KST)": 3} {
		r := open(t, "id,"+name+"\nx,2018-09-13 12:00\n", Options{Location: time.FixedZone("", 3*3600)})
		r.UseZoneInHeader(-1, 1)
		r.Next()
		if at, err := r.Time(1); err != nil || at.UTC().Hour() != want {
			t.Errorf("%s gave %v, %v; want %d h UTC", name, at, err, want)
		}
	}
}

func TestTwoDateOrdersStopATable(t *testing.T) {
	for misfits, stops := range map[int]bool{1: false, 3: true} {
		r := open(t, "id,date\nx,13/7/2021\nx,6/7/2022\n"+strings.Repeat("x,6/13/2022\n", misfits), Options{})
		for r.Next() {
			_, _ = r.Time(1)
		}
		if (r.Err() != nil) != stops {
			t.Errorf("%d dates in the other order gave %v", misfits, r.Err())
		}
	}
}
