package parse

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

var decimal = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)

func checkFloat(t *testing.T, s string) {
	t.Helper()
	want, err := strconv.ParseFloat(s, 64)
	wantOK := err == nil && decimal.MatchString(s)
	got, ok := Float(s)
	if ok != wantOK || ok && math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("Float(%q) = %v, %v; want %v, %v", s, got, ok, want, wantOK)
	}
	if fromBytes, bytesOK := Float([]byte(s)); bytesOK != ok || fromBytes != got {
		t.Fatalf("Float(%q) differs between string and bytes", s)
	}
}

func TestFloatAgreesWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		digits := strconv.FormatUint(r.Uint64()>>r.IntN(64), 10)
		point := r.IntN(len(digits) + 1)
		checkFloat(t, []string{"", "-", "+"}[r.IntN(3)]+digits[:point]+"."+digits[point:])
		checkFloat(t, digits)
	}
}

func FuzzFloat(f *testing.F) {
	for _, s := range []string{"", "-", ".", "-0", "+010.1", "1e3", "1e999", "0x10", "1_0", "inf", "NaN", "1.2.3", "999999999999999.9", "9007199254740993"} {
		f.Add(s)
	}
	f.Fuzz(checkFloat)
}

var isoTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d):(\d\d)(\.\d+)?(?:([Zz])|([+-](?:[01]\d|2[0-3]))(?::?([0-5]\d))?)?$`)

// plainTime is Time, written with the standard library.
func plainTime(s string, loc *time.Location) (int64, bool) {
	m := isoTime.FindStringSubmatch(s)
	if m == nil || m[3] > "60" {
		return 0, false
	}
	switch {
	case m[5] != "":
		loc = time.UTC
	case m[6] != "":
		offset, _ := time.ParseDuration(m[6] + "h0" + m[7] + "m")
		loc = time.FixedZone("", int(offset.Seconds()))
	}
	minute, err := time.Parse("2006-01-02 15:04", m[1]+" "+m[2])
	second, _ := strconv.Atoi(m[3])
	millis, _ := strconv.Atoi((strings.TrimPrefix(m[4], ".") + "000")[:3])
	moment := time.Date(minute.Year(), minute.Month(), minute.Day(), minute.Hour(), minute.Minute(), second, millis*1e6, loc)
	return moment.UnixMilli(), err == nil
}

var london, _ = time.LoadLocation("Europe/London")

func checkTime(t *testing.T, s string) {
	t.Helper()
	want, wantOK := plainTime(s, london)
	if got, ok := Time(s, london); ok != wantOK || ok && got != want {
		t.Fatalf("Time(%q) = %v, %v; want %v, %v", s, got, ok, want, wantOK)
	}
}

func TestTimeAgreesWithTheStandardLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	ends := []string{"", "Z", ".5Z", ".123456789+09:00", "-0330", "+09", "+24:00", ".Z", "+9", " KST"}
	for range 20_000 {
		checkTime(t, fmt.Sprintf("%04d-%02d-%02dT%02d:%02d:%02d%s",
			r.IntN(2500), r.IntN(14), r.IntN(33), r.IntN(25), r.IntN(61), r.IntN(62), ends[r.IntN(len(ends))]))
	}
}

func FuzzTime(f *testing.F) {
	for _, s := range []string{"2018-09-01T08:30:00+09:00", "2000-02-29 23:59:60.999", "2100-02-29T00:00:00Z", "2024-03-31T01:30:00", "0000-01-01t00:00:00-0100"} {
		f.Add(s)
	}
	f.Fuzz(checkTime)
}

func TestEpoch(t *testing.T) {
	for count, want := range map[float64]int64{
		0: 0, 1535760000: 1535760000000, 1535760000.007: 1535760000007, 1535760000.9996: 1535760000999,
		1535760000123: 1535760000123, -1: -1, 2e10: -1, 20180901083000: -1, 1535760000123456: -1,
	} {
		if got, ok := Epoch(count); ok != (want >= 0) || ok && got != want {
			t.Errorf("Epoch(%f) = %d, %v; want %d", count, got, ok, want)
		}
	}
}
