package history

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"tachostream/detect"
	"tachostream/internal/accidents"
	"tachostream/internal/roads"
	"tachostream/internal/roadspeed"
	"tachostream/predict/roadrisk"
)

// BuildRoads joins accidents and weather with a network, for some hours. Each
// accident before their end goes to the nearest road, if one is within reach.
func (s *Sources) BuildRoads(network *roads.Network, start time.Time, hours int) (*roadrisk.Dataset, Summary) {
	d := &roadrisk.Dataset{
		Network: network.Fingerprint(), Roads: make([]roadrisk.Road, len(network.Roads)), Location: s.Location,
		Start: start, End: start.Add(time.Duration(hours) * time.Hour), Weather: map[string][]float32{},
	}
	for i, r := range network.Roads {
		d.Roads[i] = roadrisk.Road{
			ID: r.ID, Name: r.Name, Lines: r.Lines, Length: r.Length, Lanes: r.Lanes, Limit: r.Limit, OneWay: r.OneWay, Neighbours: network.Neighbours[i],
		}
	}
	var summary Summary
	for _, a := range s.Accidents.All() {
		switch road, _ := network.Nearest(a.Lon, a.Lat); {
		case !a.Time.Before(d.End):
			summary.OtherHours++
		case !a.HasPosition:
			summary.Unknown++
		case road < 0:
			summary.Outside++
		default:
			summary.Counted++
			d.Accidents = append(d.Accidents, roadrisk.Accident{Time: a.Time, Road: road})
		}
	}
	for measure, values := range s.Weather.Hourly(start, hours) {
		for _, value := range values {
			d.Weather[measure] = append(d.Weather[measure], float32(value))
		}
	}
	return d, summary
}

// BuildRoads makes a dataset of the roads instead of zones. It spans the days of
// the accidents.
func (f *Files) BuildRoads(ctx context.Context) (*roadrisk.Dataset, error) {
	s, err := f.read(ctx)
	if err != nil {
		return nil, err
	}
	all := s.Accidents.All()
	from, until := s.Accidents.Complete()
	if from.IsZero() {
		from = accidents.Midnight(all[0].Time, s.Location)
	}
	if until.IsZero() {
		until = s.Settled
	}
	if f.From.After(from) {
		from = f.From
	}
	if !f.Until.IsZero() && f.Until.Before(until) {
		until = f.Until
	}
	const mostHours = 150 * 365 * 24
	start, hours := wholeHours(from, until)
	if hours <= 0 || hours > mostHours {
		return nil, fmt.Errorf("the accidents would run from %s to %s; choose from a day to 150 years of them with --from and --to", f.date(from), f.date(until))
	}
	d, summary := s.BuildRoads(f.Roads, start, hours)
	d.Accidents = slices.DeleteFunc(d.Accidents, func(a roadrisk.Accident) bool { return a.Time.Before(start) })
	f.notef("accidents: %s", listCounts(fmt.Sprintf("%d on a road", len(d.Accidents)), []counted{
		{summary.Outside, fmt.Sprintf("over %d m from any", roads.Reach)}, {summary.Unknown, "without coordinates"},
		{summary.OtherHours + summary.Counted - len(d.Accidents), "outside the days"},
	}))
	if len(d.Accidents) == 0 {
		return nil, errors.New("no accident lies on a road; they need coordinates, in the area of --roads (--accident-column lon=NAME,lat=NAME chooses the columns)")
	}
	f.noteRoadGaps(d)
	f.notef("time zone %s (--tz)", s.Location)
	if hint := wrongTimeZone(all, start.In(s.Location)); hint != "" {
		f.Note(hint)
	}
	if f.Records == nil {
		return d, nil
	}
	if d.Speeds, err = f.roadSpeeds(); err != nil {
		return nil, err
	}
	found := len(d.Speeds)
	d.Speeds = slices.DeleteFunc(d.Speeds, func(s roadrisk.Speed) bool { return s.Time.Before(d.Start) || !s.Time.Before(d.End) })
	f.notef("records give %d road speeds, %d of them on the accidents' days", found, len(d.Speeds))
	return d, nil
}

// noteRoadGaps warns of a pause that chance cannot explain, such as a missing year's file.
func (f *Files) noteRoadGaps(d *roadrisk.Dataset) {
	const unlikely, shortest = 30, 28 * 24 * time.Hour
	usual := d.End.Sub(d.Start) / time.Duration(len(d.Accidents))
	for i, a := range d.Accidents[1:] {
		if last := d.Accidents[i].Time; a.Time.Sub(last) > shortest && a.Time.Sub(last)/unlikely > usual {
			f.notef("no accident from %s to %s: those days count as safe; if their reports are missing, leave them out with --from or --to", f.date(last), f.date(a.Time))
		}
	}
}

// roadSpeeds gives the records to the service's own sums of road speeds.
func (f *Files) roadSpeeds() ([]roadrisk.Speed, error) {
	sink := new(speedSink)
	err := f.Records(func() detect.Sink {
		sink = new(speedSink)
		return sink
	})
	return sink.sums.Means(), err
}

type speedSink struct{ sums roadspeed.Sums }

func (s *speedSink) Sample(sample *detect.Sample) { s.sums.Add(sample) }
func (*speedSink) Offence(*detect.Offence)        {}
func (*speedSink) Trip(*detect.Trip)              {}
func (*speedSink) Warning(*detect.Warning)        {}
