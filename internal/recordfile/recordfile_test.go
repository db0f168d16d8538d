package recordfile

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

var inSeoul = Options{Table: table.Options{Location: time.FixedZone("KST", 9*3600)}}

// result is what a reading gave, as text.
type result struct {
	records, badRows, notes []string
	err                     error
}

func (r *result) handler() Handler {
	return Handler{
		Record: func(record *detect.Record, _ string, _ int) error {
			r.records = append(r.records, string(wire.AppendJSON(nil, record)))
			return nil
		},
		BadRow: func(bad *table.RowError) { r.badRows = append(r.badRows, bad.Error()) },
		Note:   func(note string) { r.notes = append(r.notes, note) },
	}
}

func read(content string, options Options) (r result) {
	r.err = Read(context.Background(), fileset.Of("in", []byte(content)), options, r.handler())
	return r
}

// readFiles writes files into a folder, and reads the named ones.
func readFiles(t *testing.T, contents map[string]string, names ...string) (r result) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range contents {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	files, err := fileset.Open(t.Context(), names, strings.NewReader(contents["stdin"]))
	if err != nil {
		return result{err: err}
	}
	defer files.Close()
	r.err = Read(t.Context(), files, inSeoul, r.handler())
	return r
}

func (r result) want(t *testing.T, records ...string) {
	t.Helper()
	if r.err != nil || len(r.badRows) > 0 || !slices.Equal(r.records, records) {
		t.Errorf("got %s\nbad rows %q, error %v\nwant %s", r.records, r.badRows, r.err, records)
	}
}

func (r result) wantError(t *testing.T, part string) {
	t.Helper()
	if r.err == nil || !strings.Contains(r.err.Error(), part) {
		t.Errorf("got error %v, want one with %q", r.err, part)
	}
}

func cp949(text string) string {
	encoded, _ := korean.EUCKR.NewEncoder().String(text)
	return encoded
}

func utf16(text string) string {
	encoded, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return encoded
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

// zipped takes names and contents in turn.
func zipped(entries ...string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for entry := range slices.Chunk(entries, 2) {
		part, _ := w.Create(entry[0])
		_, _ = io.WriteString(part, entry[1])
	}
	w.Close()
	return packed.String()
}

func workbook(rows ...[]any) string {
	book := excelize.NewFile()
	defer book.Close()
	for i, row := range rows {
		_ = book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row)
	}
	packed, _ := book.WriteToBuffer()
	return packed.String()
}

func asProtobuf(lines string) string {
	var batch []byte
	_ = wire.NewDecoder(nil).Decode([]byte(lines), func(r *detect.Record, _ []byte, _ error) { batch = wire.AppendProtobuf(batch, r) })
	return string(batch)
}

// One made-up sample, in every layout.
const (
	sampleVIN      = "KMHTEST0123456789"
	sampleBusiness = "1234567890"
	measured       = `"time":"2018-09-12T23:03:20Z","speed":47,"lon":127.027621,"lat":37.497942,"heading":271,"rpm":1840,"accel_x":-0.4,"accel_y":10.1,"brake":true`
	sample         = `{"vehicle_id":"서울12바3456","vehicle_type":"11",` + measured + `,"status":0}`

	statutoryHead = "###############MODEL" + sampleVIN + "11서울12바3456" + sampleBusiness + "###########0000000"
	statutoryBody = "0012" + "0034567" + "18091308032000" + "047" + "1840" + "1" + "127027621" + "037497942" + "271" + "-000.4" + "+010.1" + "00"
	ktsaHead      = "운행기록데이터 헤더 항목,운행기록장치모델명,차대번호,자동차유형코드,자동차등록번호,사업자등록번호\n헤더,MODEL," + sampleVIN + ",11,서울12바3456," + sampleBusiness + "\n"
	ktsaBody      = "항목,일일주행거리(KM),정보발생일시,운행속도(KMH),RPM,브레이크신호,시작GPS(X좌표),시작GPS(Y좌표),GPS방위각,가속도 Vx,가속도 Vy,통신상태코드\n" +
		"바디,12,2018091308032000,47,1840,1,127027621,37497942,271,-0.4,10.1,0\n"
	bulkRow   = "|MODEL|" + sampleVIN + "|11|서울12바3456|" + sampleBusiness + "|0000000|12|34567|47|1840|1|127027621|37497942|271|-0.4|10.1|00|11680|18091308032000\n"
	canonical = "vehicle_id,vehicle_type,time,speed,lon,lat,heading,rpm,accel_x,accel_y,brake,status\n" +
		"서울12바3456,11,2018-09-13T08:03:20+09:00,47,127.027621,37.497942,271,1840,-0.4,10.1,true,0\n"
)

var layouts = map[string]string{
	"statutory":                       cp949(statutoryHead + statutoryBody),
	"statutory in lines":              cp949(statutoryHead + "\r\n" + statutoryBody + "\r\n\x1a"),
	"statutory, wider plate":          cp949(strings.Replace(statutoryHead, "11서", "11#서", 1) + statutoryBody),
	"statutory in UTF-8":              "\ufeff" + statutoryHead + statutoryBody,
	"statutory with spaces":           cp949(statutoryHead + "  \r\n \r\n" + statutoryBody + " \r\n"),
	"statutory in UTF-16":             utf16(statutoryHead + "\r\n" + statutoryBody),
	"JSON from macOS, with a comment": "// exported, today\n" + norm.NFD.String(sample) + "\n",
	"bulk":                            bulkRow,
	"bulk under a title":              "Export of 13 September\n\n" + bulkRow + "\n",
	"bulk with companies":             cp949(strings.Replace(bulkRow, "|11680|", "|11680|01|02|", 1)),
	"company": cp949("차량번호,차량유형,운행일자,운행시분초,속도(km/h),분당회전수(r/min),브레이크신호,GPS 경도,GPS 위도,방위각,가속도X,가속도Y,기기상태\n" +
		"서울12바3456,11,2018-09-13,80320,47,1840,ON,127.027621,37.497942,271,-0.4,10.1,00\n"),
	"canonical":   canonical,
	"JSON Lines":  sample + "\n",
	"JSON array":  "\ufeff[\r\n  " + strings.ReplaceAll(sample, `,"`, ",\r\n    \"") + "\r\n]",
	"Protobuf":    asProtobuf(sample),
	"gzip":        gzipped(canonical),
	"zip of gzip": zipped("a/b.csv.gz", gzipped(canonical), "__MACOSX/._b", "\x00", "README", "Hello\n"),
	"KTSA in zip": zipped("1-body.csv", cp949(ktsaBody), "1-header.csv", cp949(ktsaHead)),
}

func TestEveryLayoutGivesTheSameRecord(t *testing.T) {
	for name, content := range layouts {
		t.Run(name, func(t *testing.T) { read(content, inSeoul).want(t, sample) })
	}
	read("Trip key,Date,Time,Vehicle type,RPM,Speed,X acceleration,Y acceleration,Brake signal,X coordinate,Y coordinate,Azimuth\n"+
		"k1,20180913,80320,city bus,1840,47,-0.4,10.1,1,127.027621,37.497942,271\n", inSeoul).
		want(t, `{"trip_id":"k1","vehicle_type":"city bus",`+measured+"}")
	book := workbook([]any{"차량번호", "정보발생일시", "운행속도"}, []any{"a", 2018091308032000.0, 47})
	for _, content := range []string{book, zipped("a.xlsx", book)} {
		read(content, inSeoul).want(t, `{"vehicle_id":"a","time":"2018-09-12T23:03:20Z","speed":47}`)
	}
}

func TestKTSABodyFindsItsHeader(t *testing.T) {
	files := map[string]string{
		"d/1-header.csv": ktsaHead, "d/1-body.csv": ktsaBody, "h.csv": ktsaHead, "stdin": ktsaBody,
		"d/2-header.csv": strings.Replace(ktsaHead, "3456,", "9999,", 1), "d/2-body.csv": ktsaBody,
	}
	readFiles(t, files, "d").want(t, sample, strings.Replace(sample, "3456", "9999", 1))
	readFiles(t, files, "d/1-body.csv").want(t, sample)
	readFiles(t, files, "-", "h.csv").want(t, sample)
	readFiles(t, files, "h.csv").wantError(t, "name its body file")
}

func TestFilesWithoutIDsAreVehiclesOfTheirOwn(t *testing.T) {
	const rows = "time,speed\n2018-09-13T00:00:00Z,1\n"
	const rest = `","time":"2018-09-13T00:00:00Z","speed":1}`
	r := readFiles(t, map[string]string{"d/a/day.csv": rows, "d/b/day.csv": rows, "d/notes.txt": "hello", "d/.hidden": "\x00"}, "d")
	r.want(t, `{"vehicle_id":"day`+rest, `{"vehicle_id":"d/b/day.csv`+rest)
	if len(r.notes) != 3 || !strings.Contains(r.notes[2], "skipped d/notes.txt") {
		t.Errorf("notes: %q", r.notes)
	}
	read(rows, Options{VehicleID: "v", FleetID: "f"}).want(t, `{"fleet_id":"f","vehicle_id":"v`+rest)
	read(`{"time":"2018-09-13T00:00:00Z","speed":1}`, Options{VehicleID: "v"}).want(t, `{"vehicle_id":"v`+rest)
	read("vehicle_id,trip_id,driver_id,time,speed\nv,NULL,\\N,2018-09-13T00:00:00Z,1\n", Options{}).want(t, `{"vehicle_id":"v`+rest)
	read(rows, Options{NeedIDs: true}).wantError(t, "add a vehicle_id column")
}

func TestPrivateNumbersNeverBecomeIDs(t *testing.T) {
	noPlate := strings.Replace(statutoryHead, "서울12바3456", "############", 1)
	r := readFiles(t, map[string]string{
		"d/" + sampleVIN + ".TXT": strings.Replace(noPlate, "###########0000000", sampleBusiness+"00000007", 1) + statutoryBody,
		"d/bulk":                  sampleVIN + "-1" + bulkRow,
		"d/only-vin.csv":          "차대번호,time,speed\n" + sampleVIN + ",2018-09-13T00:00:00Z,1\n",
	}, "d")
	if all := strings.Join(r.records, "\n"); len(r.records) != 3 || strings.Contains(all, sampleVIN) || strings.Contains(all, sampleBusiness) {
		t.Errorf("got %s, %q, %v", all, r.badRows, r.err)
	}
}

func TestColumnsAndUnits(t *testing.T) {
	const rows = "trip,When (UTC),speed_mph,speed_limit\na,2018-09-13 00:00:00,25,30\n"
	const want = `{"trip_id":"a","time":"2018-09-13T00:00:00Z","speed":40.2336,"speed_limit":48.28032}`
	read(rows, inSeoul).wantError(t, "\n  --column time=COLUMN --column speed=speed_mph --speed-unit mph")
	read("trip,Log time,speed\n", inSeoul).wantError(t, "--column 'time=Log time'")
	options := inSeoul
	if err := options.Columns.Set("time=When (UTC),Speed=speed_mph"); err != nil {
		t.Fatal(err)
	}
	read(rows, options).want(t, want)
	read(strings.Replace(rows, "speed_mph", "v", 1), options).wantError(t, "--column speed=speed_mph names none of its columns")
	read("trip,time_utc,Speed (mph),speed_limit\na,2018-09-13 00:00:00,25,30\n", inSeoul).want(t, want)
	read("trip,time,speed,speed_limit\n,UTC,mph,mph\na,2018-09-13 00:00:00,25,30\n", inSeoul).want(t, want)
	read(`{"trip_id":"a","time":"2018-09-13T00:00:00Z","speed":25,"speed_limit":30}`, Options{SpeedUnit: milesPerHour}).want(t, want)
	if err := options.Columns.Set("sped=x"); err == nil {
		t.Error("an unknown field was taken")
	}
}

func TestSwappedAxes(t *testing.T) {
	swapped := strings.Replace(canonical, "lon,lat", "lat,lon", 1)
	read(swapped, inSeoul).wantError(t, "add --swap-lon-lat")
	read(swapped, Options{SwapLonLat: true}).want(t, sample)
	read(canonical, Options{SwapLonLat: true}).wantError(t, "leave out --swap-lon-lat")
	if r := read("trip,time,speed,lon,lat\na,2018-09-13T00:00:00Z,1,37,127\na,2018-09-13T00:00:01Z,1,127,37\n", inSeoul); r.err != nil {
		t.Errorf("one wild fix stopped the file: %v", r.err)
	}
}

func TestBadRowsAreNamedAndReadingGoesOn(t *testing.T) {
	_, row, _ := strings.Cut(canonical, "\n")
	for _, test := range []struct{ content, want string }{
		{canonical + strings.Replace(row, ",47,", ",fast,", 1) + row, `in:3: speed "fast" is not a number`},
		{canonical + strings.Replace(row, "2018-09-13T08:03:20+09:00", "2.01807E+13", 1) + row, "beyond repair"},
		{canonical + strings.Replace(row, "서울12바3456", "1.25902E+17", 1) + row, "merges ids"},
		{canonical + strings.Replace(row, "서울12바3456", "", 1) + row, "in:3: "},
		{canonical + row[:50] + "\n" + row, "in:3: the header has 12 cells, but this row has 5"},
		{strings.Replace(bulkRow, "MODEL", "\xff", 1) + bulkRow + bulkRow, "in:1: the row holds bytes"},
		{bulkRow + bulkRow[:len(bulkRow)-16] + "\n" + bulkRow, "in:2: a row of a bulk export"},
		{cp949(statutoryHead + statutoryBody + statutoryBody[:40] + statutoryBody), "in:3: the 40 bytes at offset 147"},
		{cp949(statutoryHead + statutoryBody + strings.Replace(statutoryBody, "180913", "181313", 1) + statutoryBody), "does not exist"},
		{cp949(statutoryHead + statutoryBody + statutoryBody + statutoryBody[:9]), "in:4: the 9 bytes"},
		{sample + "\n\n" + sample[:60] + "\n" + sample, "in:3: "},
		{sample[60:] + "\n" + sample + "\n" + sample, "in:1: "},
		{sample + "\n" + `{"x":"` + strings.Repeat("x", 3*wire.MaxRecordBytes) + "\"}\n" + sample, "in:2: the value is over 64 KiB"},
		{"[" + sample + ",7,\n" + sample + "]", `in:1: "7" is not a JSON object`},
		{"[" + sample + ",\n" + sample, "cut short"},
		{asProtobuf(sample) + asProtobuf(sample) + asProtobuf(sample)[:20], "in:3: the file ends inside a record"},
		{canonical + strings.Replace(row, ",271,", ",NW,", 1) + row, "--column heading= leaves the column out"},
	} {
		r := read(test.content, inSeoul)
		if r.err != nil || !slices.Equal(r.records, []string{sample, sample}) || len(r.badRows) != 1 || !strings.Contains(r.badRows[0], test.want) {
			t.Errorf("want %q and two records; got %q, %d records, %v", test.want, r.badRows, len(r.records), r.err)
		}
	}
}

func TestARefusedRecordComesBackWithItsBytes(t *testing.T) {
	var got string
	err := Read(t.Context(), fileset.Of("in", []byte(bulkRow)), inSeoul, Handler{
		Record: func(*detect.Record, string, int) error { return Refuse(errors.New("not yours")) },
		BadRow: func(bad *table.RowError) { got = fmt.Sprintf("%v %s\n", bad, bad.Raw) },
	})
	if err != nil || got != "in:1: not yours "+bulkRow {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestJoinedStatutoryFilesKeepTheirVehicles(t *testing.T) {
	first := layouts["statutory"]
	read(first+strings.Replace(first, "3456"+sampleBusiness, "9999"+sampleBusiness, 1), inSeoul).want(t, sample, strings.Replace(sample, "3456", "9999", 1))
}

func TestWhatCannotBeRead(t *testing.T) {
	ciphertext := strings.Repeat("\x8f\x03\xd1\x00\xfa\x7f", 100)
	readFiles(t, map[string]string{"180913-X-01.TXT": ciphertext}, "180913-X-01.TXT").wantError(t, "encrypted")
	read(ciphertext, inSeoul).wantError(t, ErrNotRecords.Error())
	read(`{"type":"FeatureCollection","features":[]}`, inSeoul).wantError(t, ErrNotRecords.Error())
	read("\x08"+ciphertext, inSeoul).wantError(t, ErrNotRecords.Error())
	read(asProtobuf(sample)+"\x07\x00", inSeoul).wantError(t, "after record 1: the Protobuf is broken")
	read("\x08\x02", inSeoul).wantError(t, "upgrade")
	read(zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet", "content.xml", "<?xml"), inSeoul).wantError(t, "save it as .xlsx or CSV")
	read("", inSeoul).wantError(t, "empty")
	read(layouts["gzip"][:60], inSeoul).wantError(t, "unexpected EOF")
	read(layouts["KTSA in zip"][:200], inSeoul).wantError(t, "cut-off archive")
	read(gzipped(gzipped(gzipped(gzipped(gzipped(canonical))))), inSeoul).wantError(t, "levels deep")
}

func TestExpansionIsBounded(t *testing.T) {
	large := canonical + strings.Repeat("\n", 300_000)
	book := workbook([]any{"trip", "time", "speed"}, slices.Repeat([]any{1}, 16000))
	for i, content := range []string{gzipped(large), zipped("a", large), zipped("a", large[:150_000], "b", large[:150_000]), book, gzipped("[" + sample + large[len(canonical):])} {
		if r := read(content, Options{MaxBytes: 200_000}); !errors.Is(r.err, fileset.ErrTooLarge) {
			t.Errorf("input %d: got %v", i, r.err)
		}
	}
}
