package accidents

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"tachostream/internal/fileset"
	"tachostream/internal/shareddata"
	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

func in(zone string) sidefeed.Options {
	location, _ := time.LoadLocation(zone)
	return sidefeed.Options{Table: table.Options{Location: location}}
}

// describe gives each accident as UTC time, place and the four counts.
func describe(messages []Message) string {
	var ledger Ledger
	for _, m := range messages {
		ledger.Apply(m)
	}
	var lines []string
	for _, a := range ledger.All() {
		place := a.Zone
		if a.HasPosition {
			place = fmt.Sprintf("%.3f,%.3f", a.Lon, a.Lat)
		}
		lines = append(lines, fmt.Sprintf("%s %s %d%d%d%d", a.Time.Format("2006-01-02T15:04"), place, a.Reported, a.Slight, a.Serious, a.Killed))
	}
	return strings.Join(lines, "; ")
}

// read returns what a text holds, and whether Recognise takes it.
func read(text string, options sidefeed.Options) (file *File, recognised bool, err error) {
	err = fileset.Of("f", []byte(text)).Walk(context.Background(), fileset.Visitor{MaxBytes: 1 << 24, Read: func(from fileset.File, _ io.Reader) (err error) {
		recognised = Recognise(from, options)
		file, err = Read(from, options)
		return err
	}})
	return file, recognised, err
}

func readReal(t *testing.T, name string, options sidefeed.Options) *File {
	text, err := os.ReadFile(shareddata.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	file, _, err := read(string(text), options)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestLayouts(t *testing.T) {
	for name, c := range map[string]struct{ zone, text, want string }{
		"canonical, with a correction and a retraction": {"UTC",
			"id,time,zone,slight,killed,retracted\n1,2020-01-01 05:10,A,1,0,\n2,2020-01-01 06:00,B,1,,\n1,2020-01-01 05:10,A,0,1,\n2,,,,,yes\n",
			"2020-01-01T05:10 A 0001"},
		"a repeated row without an id": {"UTC",
			"time,lon,lat,slight\n2020-01-01 05:00,1,2,1\n2020-01-01 05:00,1,2,1\n",
			"2020-01-01T05:00 1.000,2.000 0100"},
		"Korean road authority": {"Asia/Seoul",
			"발생년월일시,발생분,사망자수,사상자수,중상자수,경상자수,부상신고자수,경도,위도\n2019030514,07,1,10,2,3,4,127.1,37.5\n2019-03-06 05,,1,1,0,0,0,127.1,37.5\n",
			"2019-03-05T05:07 127.100,37.500 4321; 2019-03-05T20:00 127.100,37.500 0001"},
		"TAAS, with two alike in one hour": {"Asia/Seoul",
			"사고일시,시군구,사망자수,중상자수,경상자수,부상신고자수\n" + strings.Repeat("2020년 1월 1일 05시,서울특별시 강남구 도곡동,0,0,1,0\n", 2),
			"2019-12-31T20:00 서울특별시 강남구 도곡동 0100; 2019-12-31T20:00 서울특별시 강남구 도곡동 0100"},
		"STATS19 by casualty, in summer time": {"Europe/London",
			"Reference Number,Easting,Northing,Accident Date,Time (24hr),Casualty Severity\nA,430000,433000,13/07/2016,5,3\nB,430000,433000,02/01/2016,930,Fatal\nA,430000,433000,13/07/2016,5,2\n",
			"2016-01-02T09:30 -1.546,53.792 0001; 2016-07-12T23:05 -1.546,53.792 0110"},
		"STATS19 with ids that a spreadsheet rounded": {"Europe/London",
			"accident_index,longitude,latitude,date,time,casualty_severity\n2.02E+12,-1,53,2020-01-01,10:00,3\n2.02E+12,-1,53,2020-01-01,10:00,3\n2.02E+12,-2,53,2020-01-01,11:00,3\n",
			"2020-01-01T10:00 -1.000,53.000 0200; 2020-01-01T11:00 -2.000,53.000 0100"},
		"STATS19 by accident": {"Europe/London",
			"accident_index,longitude,latitude,accident_severity,number_of_casualties,date,time\nX,-1,53,2,3,18/02/2019,17:50\n",
			"2019-02-18T17:50 -1.000,53.000 0210"},
		"New York": {"America/New_York",
			"CRASH DATE,CRASH TIME,BOROUGH,LATITUDE,LONGITUDE,NUMBER OF PERSONS INJURED,NUMBER OF PERSONS KILLED,COLLISION_ID\n" +
				"07/01/2021,2:39,,40.7,-73.9,2,0,1\n01/02/2021,23:00,QUEENS,0,0,0,1,2\n01/03/2021,1:00,,,,1,0,3\n",
			"2021-01-03T04:00 QUEENS 0001; 2021-07-01T06:39 -73.900,40.700 0200"},
		"New York as GeoJSON": {"America/New_York",
			`{"type":"FeatureCollection","features":[{"type":"Feature","geometry":{"type":"Point","coordinates":[-73.9,40.7]},
			"properties":{"crash_date":"2021-07-01T00:00:00.000","crash_time":"2:39","number_of_persons_injured":"2","number_of_persons_killed":0,"borough":null}}]}`,
			"2021-07-01T06:39 -73.900,40.700 0200"},
		"STATS19 as JSON": {"UTC",
			`[{"accident_index":"X","longitude":-1,"latitude":53,"date":"18/02/2019","time":"17:50","casualty_severity":1}]`, "2019-02-18T17:50 -1.000,53.000 0001"},
		"a year, month and day":                            {"UTC", "Year,Month,Day,Hour,Minute,zone,slight\n2020,Feb,1,7,5,A,1\n", "2020-02-01T07:05 A 0100"},
		"a Korean year, month and day":                     {"UTC", "발생년,발생월,발생일,발생시간,시군구,경상자수\n2020년,2월,13일,07시,A,1\n2020,3,1,8,A,1\n", "2020-02-13T07:00 A 0100; 2020-03-01T08:00 A 0100"},
		"a Korean date and time of day":                    {"UTC", "발생일,발생시간,시군구,경상자수\n2020-02-13,14:35,A,1\n", "2020-02-13T14:35 A 0100"},
		"a whole time beside its parts":                    {"UTC", "year,month,day,time,zone,slight\n2020,2,Thu,2020-02-13 14:35,A,1\n2020,2,14,935,A,1\n", "2020-02-13T14:35 A 0100; 2020-02-14T09:35 A 0100"},
		"a zone in the header, and unknown vehicles":       {"Asia/Seoul", "Time (UTC),zone,slight,vehicles\n2020-01-01 05:00,A,1,-1\n", "2020-01-01T05:00 A 0100"},
		"a cut-off character in a column that is not read": {"UTC", "time,zone,slight,note\n2020-01-01 05:00,강남구,1,교차로\xec\x97\n", "2020-01-01T05:00 강남구 0100"},
		"an array from Python":                             {"UTC", "[\n{\n\"time\": \"2020-01-01 05:00\", \"zone\": \"A\", \"lon\": NaN, \"slight\": 1\n}\n]", "2020-01-01T05:00 A 0100"},
		"a date and an hour":                               {"UTC", "date,hour,zone,slight\n2020-01-01,7,A,1\n", "2020-01-01T07:00 A 0100"},
		"JSON Lines": {"Asia/Seoul",
			"# exported\r" + `{"time":"2020-01-01 09:00","Zone":11740,"serious":"2"},` + "\r" + `{"complete_until":1577923200}`,
			"2020-01-01T00:00 11740 0020"},
	} {
		file, recognised, err := read(c.text, in(c.zone))
		if err != nil || file.BadRows > 0 {
			t.Errorf("%s: %v, %+v", name, err, file)
			continue
		}
		if got := describe(file.Messages); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
		}
		if !recognised {
			t.Errorf("%s is not recognised", name)
		}
	}
}

func TestFaults(t *testing.T) {
	const good = "time,lon,lat,slight\n2020-01-01 05:00,127,37,1\n"
	for text, want := range map[string]string{
		good + "soon,127,37,1\n":             `f:3: time "soon" is not a date`,
		good + "2020-01-01 06:00,37,127,1\n": "look swapped; exchange them with --accident-column 'lon=lat,lat=lon'",
		"date,time,zone,slight\n2020-01-01,7,A,1\n2020-01-01,9,A,1\n2020-01-01,23,A,1\n": "add --accident-column 'hour=time'",
		"time,zone,killed,wounded\n2020-01-01 05:00,A,1,2\n":                             "only deaths are counted",
		good + "2020-01-01 06:00,127,37,-1\n":                                            "f:3: slight -1 is not a count",
		good + "2020-01-01 06:00,,,1\n":                                                  "1 rows have neither a position nor a zone",
		"[\n{\n\"slight\": 1,\n}\n]":                                                     "f: line 4: broken JSON",
		"[\n{\n\"slight\": 1,":                                                           "cut short",
		"when,lon,lat,slight\nx,1,2,3\n":                                                 "--accident-column time=NAME",
		"time,lon,lat,speed\n2020-01-01 05:00,1,2,3\n":                                   "no column holds the casualties",
		"date,time,zone,slight\n01/02/2020,05:00,A,1\n":                                  "--date-order",
		"time,zone,severity\n2020-01-01 05:00,A,1\n":                                     "a number does not say",
		"date,zone,slight\n2020-01-01,A,1\n2020-01-02,A,1\n2020-01-03,A,1\n":             "the time of day is missing",
		"time,easting,northing,slight\n2020-01-01 05:00,967570,1944453,1\n":              "off the national grid",
		`{"schema_version":2,"time":"2020-01-01T05:00Z","zone":"A","slight":1}`:          "newer than",
		`{"time":"2020-01-01T05:00Z","zone":"A"}`:                                        "needs one of reported",
	} {
		file, _, err := read(text, sidefeed.Options{})
		got := fmt.Sprint(err)
		if err == nil {
			got = strings.Join(file.Remarks(), "\n")
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestAChosenColumnThatIsAbsentGetsANote(t *testing.T) {
	file, _, err := read("time,zone,slight,wounded\n2020-01-01 05:00,A,1,2\n", sidefeed.Options{Columns: map[string]string{"serious": "wonded"}})
	if err != nil || !strings.Contains(strings.Join(file.Notes, ""), `no column "wonded"`) {
		t.Errorf("got %+v, %v", file, err)
	}
}

// The same accidents, written by accident, by casualty in any order and as JSON,
// must read back alike.
func TestRowsByCasualtyAddUpToRowsByAccident(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		var want []Message
		var byAccident, byCasualty, asJSON, features []string
		for i := range 1 + random.IntN(20) {
			a := Accident{ID: fmt.Sprint("a", i), Time: time.Unix(1.6e9+61*random.Int64N(1e5), 0).UTC(), HasPosition: true,
				Lon: 100 * random.Float64(), Lat: -80 * random.Float64(), Slight: 1 + random.IntN(3), Serious: random.IntN(3), Killed: random.IntN(2)}
			want = append(want, Message{Accident: a})
			start := fmt.Sprintf("%s,%s,%v,%v,", a.ID, a.Time.Format(time.RFC3339), a.Lon, a.Lat)
			byAccident = append(byAccident, fmt.Sprintf("%s%d,%d,%d", start, a.Slight, a.Serious, a.Killed))
			for _, grade := range strings.Repeat("3", a.Slight) + strings.Repeat("2", a.Serious) + strings.Repeat("1", a.Killed) {
				byCasualty = append(byCasualty, start+string(grade))
			}
			text, _ := json.Marshal(want[i])
			asJSON = append(asJSON, string(text))
			features = append(features, fmt.Sprintf(`{"type":"Feature","geometry":{"type":"Point","coordinates":[%v,%v]},"properties":{"Crash Time":%q,"slight":%d,"serious":%d,"deaths":%d}}`,
				a.Lon, a.Lat, a.Time.Format(time.RFC3339), a.Slight, a.Serious, a.Killed))
		}
		random.Shuffle(len(byCasualty), reflect.Swapper(byCasualty))
		for header, rows := range map[string][]string{"id,time,lon,lat,slight,serious,killed": byAccident, "id,time,lon,lat,casualty_severity": byCasualty, "": asJSON, "# GeoJSON": features} {
			file, _, err := read(header+"\n"+strings.Join(rows, "\n"), sidefeed.Options{})
			if err != nil || describe(file.Messages) != describe(want) {
				t.Fatalf("%q: %v\n%+v\nwant %s", header, err, file, describe(want))
			}
		}
	}
}

// checkRoundTrip requires that a message means the same after a trip over the topic.
func checkRoundTrip(t *testing.T, m Message) {
	text, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	back, err := Decode(m.Key(), text, time.UTC)
	if m.Retracted {
		m.Accident = Accident{ID: m.ID}
	}
	if err != nil || len(back) != 1 || back[0] != m {
		t.Fatalf("%+v went as %s and came back as %+v, %v", m, text, back, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("id,time,lon,lat,zone,slight,killed,retracted\n1,2020-01-01 05:10,127,37,A,1,0,\n1,,,,,,,1\n")
	f.Add("Reference Number,Easting,Northing,Accident Date,Time (24hr),Casualty Severity\nA,430000,433000,13/07/2016,5,3\n")
	f.Add("발생년월일시,발생분,사망자수,발생지시도,발생지시군구\n2019030514,7,1,서울,중구\n")
	f.Add(`[{"time":"2020-01-01T05:00Z","lon":1,"lat":"2","slight":1},{"id":7,"retracted":true},{"complete_until":1577923200}]`)
	f.Add(`{"features":[{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},"properties":{"year":2020,"month":1,"day":2,"hour":3,"deaths":1}}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		messages, _ := Decode(nil, []byte(text), time.UTC)
		if file, _, err := read(text, sidefeed.Options{}); err == nil {
			messages = append(messages, file.Messages...)
		}
		for _, m := range messages {
			checkRoundTrip(t, m)
		}
	})
}
