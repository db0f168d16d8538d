package weather

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"tachostream/internal/fileset"
	"tachostream/internal/shareddata"
	"tachostream/internal/sidefeed"
	"tachostream/internal/table"
)

var inKorea = sidefeed.Options{Table: table.Options{Location: time.FixedZone("KST", 9*3600)}}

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
	const api, portal = "TM,STN,TA,TD,HM,RN,WS,VS\n201802080900,108,", "지점,일시,기온(°C),강수량(mm),습도(%),시정(10m)\n108,2018-02-08 09:00,"
	for text, want := range map[string]string{
		api + "1.5,-9.0,54,-9.0,-9.0,1500":                           "map[humidity:54 precipitation:0 temperature:1.5 visibility:15000]",
		api + "-9.0,-16.6,54,0.5,2,-9":                               "map[humidity:54 precipitation:0.5 temperature:-9 wind_speed:2]",
		api + "-9.0,5.0,54,-9,2,-9":                                  "map[humidity:54 precipitation:0 wind_speed:2]",
		api + "-9.0,-9.0,-9.0,-9.0,2,-9":                             "map[wind_speed:2]",
		portal + "-9,,85,806":                                        "map[humidity:85 precipitation:0 temperature:-9 visibility:8060]",
		portal + "99,.1,85,":                                         "map[humidity:85 precipitation:0.1]",
		"time (UTC),temp (K)\n2018-02-08 00:00,273.15":               "map[temperature:0]",
		"year,month,day,hour,TEMP,precip_mm\n2018,2,8,9,-4,2":        "map[precipitation:2 temperature:-4]",
		"time,temp,rain\n2018-02-08 09:00,-9,":                       "map[temperature:-9]",
		"date,hour,temperature (°F),wind (km/h)\n2018-02-08,9,50,36": "map[temperature:10 wind_speed:10]",
		`{"hour":"2018-02-08T00:00Z","Temperature":"3"}`:             "map[temperature:3]",
	} {
		file, recognised, err := read(text, inKorea)
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		if o := file.Observations[0]; fmt.Sprint(o.Values) != want || o.Time.Format(time.DateTime) != "2018-02-08 00:00:00" {
			t.Errorf("%q: %v", text, o)
		}
		if !recognised {
			t.Errorf("%q is not recognised", text)
		}
	}
}

func TestRefusals(t *testing.T) {
	if _, recognised, _ := read("time,speed,temperature\n2018-02-08 09:00,50,3\n", inKorea); recognised {
		t.Error("a vehicle's log passes as weather")
	}
	for text, want := range map[string]string{
		"date,time,temp\n2018-02-08,0,1\n2018-02-08,1,1\n2018-02-08,2,1": "--weather-column 'hour=time'",
		"time,sun\n2018-02-08 09:00,1":                                   "--weather-column",
		"time,wind (Beaufort)\n2018-02-08 09:00,1":                       "convert it to m/s",
		`{"time":"2018-02-08T00:00Z","humidity":180}`:                    "not within 0 to 100",
		`{"time":"2018-02-08T00:00Z","temperature":[]}`:                  "is not a number",
	} {
		if _, _, err := read(text, sidefeed.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMappedColumnKeepsItsUnit(t *testing.T) {
	file, _, err := read("time,t_f,wind_kmh\n2018-02-08 09:00,50,36", sidefeed.Options{Columns: map[string]string{"temperature": "t_f", "wind_speed": "wind_kmh"}})
	if err != nil || fmt.Sprint(file.Observations[0].Values) != "map[temperature:10 wind_speed:10]" {
		t.Errorf("got %+v, %v", file, err)
	}
}

func TestLedgerAveragesTheLatestReports(t *testing.T) {
	start := time.Unix(1800000000, 0)
	var ledger Ledger
	apply := func(station string, minutes time.Duration, degrees float64) bool {
		return ledger.Apply(Observation{station, start.Add(minutes * time.Minute), map[string]float64{"temperature": degrees}})
	}
	if !apply("a", 0, 1) || apply("a", 0, 1) || !apply("a", 0, 2) || !apply("b", 30, 4) || !apply("a", 120, 7) || !apply("a", -1, 50) {
		t.Error("a repeat counts as a change, or a change as a repeat")
	}
	if got := fmt.Sprint(ledger.Hourly(start, 3)); got != "map[temperature:[3 NaN 7]]" {
		t.Errorf("got %s", got)
	}
}

func checkRoundTrip(t *testing.T, o Observation) {
	text, err := json.Marshal(o)
	if err != nil {
		t.Fatal(err)
	}
	if back, err := Decode(text, time.UTC); err != nil || !reflect.DeepEqual(back, []Observation{o}) {
		t.Fatalf("%+v went as %s and came back as %+v, %v", o, text, back, err)
	}
}

func TestRandomReportsSurviveFileAndTopic(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text := "station,time," + strings.Join(Measures(), ",")
	var want []Observation
	for i := range 300 {
		o := Observation{fmt.Sprint(i % 3), time.Unix(1.5e9+60*random.Int64N(1e6), 0).UTC(), map[string]float64{}}
		text += "\n" + o.Station + "," + o.Time.Format(time.RFC3339)
		for j, m := range measures {
			if text += ","; j == i%len(measures) || random.IntN(2) == 0 {
				o.Values[m.name] = m.least + random.Float64()*(m.most-m.least)
				text += fmt.Sprint(o.Values[m.name])
			}
		}
		want = append(want, o)
		checkRoundTrip(t, o)
	}
	if file, _, err := read(text, sidefeed.Options{}); err != nil || !reflect.DeepEqual(file.Observations, want) {
		t.Errorf("read %+v, %v", file, err)
	}
}

func TestRealFiles(t *testing.T) {
	for _, c := range []struct {
		name          string
		rows, year    int
		septemberRain float64 // summed by a separate script
	}{{"seoul-2018-kma.csv", 7883, 2018, 68.5}, {"cheongju-2021-asos.csv", 8736, 2021, 185}} {
		file := readReal(t, "weather/"+c.name, inKorea)
		var ledger Ledger
		for _, o := range file.Observations {
			ledger.Apply(o)
		}
		september := ledger.Hourly(time.Date(c.year, 9, 1, 0, 0, 0, 0, inKorea.Table.Location), 720)
		rain := 0.0
		for hour, mm := range september["precipitation"] {
			rain += mm + 0*september["temperature"][hour] // NaN if any hour lacks either
		}
		if file.Rows != c.rows || file.BadRows != 0 || !(math.Abs(rain-c.septemberRain) < 0.01) {
			t.Errorf("%s: %d rows, %d bad, %v mm in September", c.name, file.Rows, file.BadRows, rain)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("TM,STN,TA,TD,HM,RN,WS,VS\n201802080900,108,-9.0,-16.6,54,0.5,2,-9\n")
	f.Add("지점,일시,기온(°C),강수량(mm),습도(%),시정(10m)\n108,2018-02-08 09:00,-9,,85,806\n")
	f.Add("date,hour,minute,temperature (°F),wind (km/h)\n2018-02-08,9,5,50,36")
	f.Add(`{"station":1,"time":"2018-02-08T00:00Z","temperature":"3"}`)
	f.Fuzz(func(t *testing.T, text string) {
		reports, _ := Decode([]byte(text), time.UTC)
		if file, _, err := read(text, sidefeed.Options{}); err == nil {
			reports = append(reports, file.Observations...)
		}
		for _, o := range reports {
			checkRoundTrip(t, o)
		}
	})
}
