package scorecard

import (
	"testing"
	"time"

	"tachostream/detect"
)

// recorder drives a real detector into a book.
type recorder struct {
	*Book
	meter    Meter
	detector *detect.Detector
	now      time.Time
	driver   string
}

func (r *recorder) Sample(s *detect.Sample)   { r.AddSample(s, &r.meter) }
func (r *recorder) Offence(o *detect.Offence) { r.AddOffence(o) }
func (r *recorder) Trip(t *detect.Trip)       { r.Read(t.Vehicle, &r.meter) }
func (r *recorder) Warning(*detect.Warning)   {}

func newRecorder(t *testing.T, start string) *recorder {
	// Nepal is 5:45 ahead, so its days do not begin on an hour of UTC.
	location, err := time.LoadLocation("Asia/Kathmandu")
	if err != nil {
		t.Fatal(err)
	}
	r := &recorder{Book: NewBook(location), driver: "kim"}
	if r.now, err = time.ParseInLocation(time.DateTime, start, location); err != nil {
		t.Fatal(err)
	}
	r.detector = detect.New(detect.Config{Sorted: true, SpeedLimit: 50}, r)
	return r
}

func (r *recorder) drive(t *testing.T, speed float64, duration, step time.Duration) {
	for end := r.now.Add(duration); r.now.Before(end); r.now = r.now.Add(step) {
		record := detect.Record{VehicleID: "v", DriverID: r.driver, VehicleType: "bus", Time: r.now.UnixMilli(), Speed: speed, Has: detect.HasSpeed}
		if err := r.detector.Add(&record, 0); err != nil {
			t.Fatal(err)
		}
	}
	// A meter may be saved and restored at any time.
	var restored Meter
	if rest, err := restored.Restore(append(r.meter.Append(nil), 7)); err != nil || len(rest) != 1 || restored != r.meter {
		t.Fatalf("%+v came back as %+v (%v)", r.meter, restored, err)
	}
}

func (r *recorder) cards(by By) []Card {
	r.detector.Flush()
	return Cards(r.Tallies, by, DefaultScoring())
}

func TestADriveAcrossMidnight(t *testing.T) {
	r := newRecorder(t, "2025-03-03 21:00:00")
	r.drive(t, 36, 3*time.Hour, time.Second)
	r.drive(t, 36, 30*time.Minute, time.Second)
	r.drive(t, 0, 2*time.Minute, time.Second)
	cards := r.cards(ByVehicle)
	if len(cards) != 2 {
		t.Fatalf("cards: %+v", cards)
	}
	first, second := cards[0], cards[1]
	if first.Day != "2025-03-03" || first.DistanceKm != 107.99 || first.DrivingSeconds != 10799 || first.NightSeconds != 7200 || *first.Score != 100 {
		t.Errorf("the first day: %+v", first)
	}
	if second.Day != "2025-03-04" || second.IdleSeconds != 120 || second.Offences["SS"] != 1 || second.LongestDrivingSeconds != 12599 {
		t.Errorf("the second day: %+v", second)
	}
	if second.Score != nil || second.Unscored != "too_little_distance" {
		t.Errorf("18 km are scored: %+v", second)
	}
}

func TestOnlyAQuarterOfAnHourIsARest(t *testing.T) {
	for pause, flagged := range map[time.Duration]bool{14 * time.Minute: true, 15 * time.Minute: false} {
		r := newRecorder(t, "2025-03-03 08:00:00")
		r.drive(t, 30, 2*time.Hour+time.Minute, 2*time.Second)
		r.now = r.now.Add(pause)
		r.drive(t, 30, 2*time.Hour, 2*time.Second)
		if card := r.cards(ByDriver)[0]; card.LongDriving != flagged || (*card.Score == 80) != flagged {
			t.Errorf("after a pause of %s: %+v", pause, card)
		}
	}
}

func TestEachDriverGetsTheirOwnPart(t *testing.T) {
	r := newRecorder(t, "2025-03-03 08:00:00")
	r.drive(t, 48, time.Hour, time.Second)
	r.driver = "lee"
	r.drive(t, 52, time.Hour, time.Second)
	drivers, vehicle := r.cards(ByDriver), r.cards(ByVehicle)[0]
	if len(drivers) != 2 || *drivers[0].OverLimitShare != 0 || *drivers[1].OverLimitShare != 1 || drivers[1].LongestDrivingSeconds > 3600 {
		t.Errorf("drivers: %+v", drivers)
	}
	if share := *vehicle.OverLimitShare; share < 0.519 || share > 0.521 || vehicle.DriverID != "" {
		t.Errorf("the vehicle: %+v", vehicle)
	}
}

func TestASparseFeedEarnsNoScore(t *testing.T) {
	r := newRecorder(t, "2025-03-03 08:00:00")
	r.drive(t, 48, time.Hour, 10*time.Second)
	if card := r.cards(ByVehicle)[0]; card.Score != nil || card.Unscored != "too_sparse" || *card.Quality.JudgedShare != 0 {
		t.Errorf("%+v", card)
	}
}

func TestWeightsAndDismissals(t *testing.T) {
	tally := Tally{Millimetres: 50e6, DrivingMillis: 1}
	tally.Offences[detect.OS], tally.Dismissed[detect.OS] = 12, 2
	scoring := DefaultScoring()
	if score, _ := scoring.score(&tally); *score != 62.5 { // 60 points per 100 km
		t.Errorf("score %v", *score)
	}
	if err := scoring.SetWeight("os=5"); err != nil {
		t.Fatal(err)
	}
	if score, _ := scoring.score(&tally); *score != 50 {
		t.Errorf("score %v", *score)
	}
	for _, bad := range []string{"OS", "OS=-1", "OS=NaN", "speeding=1"} {
		if scoring.SetWeight(bad) == nil {
			t.Errorf("%q was taken", bad)
		}
	}
	if back, err := DecodeTally(string(tally.Encode())); err != nil || back != tally {
		t.Errorf("stored and read back: %+v, %v", back, err)
	}
}

func TestIdlingAfterATripHasEndedIsOnTheCard(t *testing.T) {
	r := newRecorder(t, "2025-03-03 08:00:00")
	r.drive(t, 20, time.Minute, time.Second)
	r.drive(t, 0, 12*time.Minute, time.Second)
	if card := r.cards(ByVehicle)[0]; card.IdleSeconds != 720 || card.Quality.Records != 780 {
		t.Errorf("%+v", card)
	}
}

func TestNoDriverIsChargedWithAnothersStint(t *testing.T) {
	r := newRecorder(t, "2025-03-03 08:00:00")
	for _, r.driver = range []string{"kim", "", "lee"} {
		r.drive(t, 30, 2*time.Hour-time.Minute, 2*time.Second)
	}
	if cards := r.cards(ByDriver); cards[1].DriverID != "lee" || cards[1].LongestDrivingSeconds > 2*3600 {
		t.Errorf("%+v", cards)
	}
}
