package sim

import (
	"math"
	"time"

	"tachostream/detect"
	"tachostream/predict"
)

// History returns the hours that end where the hour of config.Start begins, as
// the pipeline would have counted them from this fleet. It drives only a small
// sample and draws each hour's counts from that sample's rates, so any number
// of vehicles and weeks takes about as long.
func History(config Config, hours int) (*predict.Dataset, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	start := config.Start.Truncate(time.Hour).Add(-time.Duration(hours) * time.Hour)
	d, err := predict.NewDataset(Zones(), start, hours, config.Start.Location())
	if err != nil {
		return nil, err
	}
	d.Simulated, d.ZoneSource = true, CityName
	quiet, busy := survey(config, 0), survey(config, 1)
	for hour := range hours {
		t := d.Time(hour)
		weather := WeatherAt(config.Seed, t)
		d.CitySeries(predict.WeatherPrefix+"temperature").Set(hour, 0, weather.Temperature)
		d.CitySeries(predict.WeatherPrefix+"precipitation").Set(hour, 0, weather.Precipitation)
		for _, accident := range AccidentsAt(config.Seed, t) {
			d.AddAccident(accident.Time, accident.district, accident.Risk())
		}
		drawHour(d, hour, config, quiet, busy)
	}
	return d, nil
}

// drawHour fills in an hour's traffic and offences, from rates that lie between
// those of the quietest and the busiest hour.
func drawHour(d *predict.Dataset, hour int, config Config, quiet, busy *rates) {
	t := d.Time(hour)
	// Vehicles take a while to park and to set out again.
	traffic := 0.6*trafficAt(t) + 0.4*trafficAt(t.Add(-time.Hour))
	blend := func(low, high float64) float64 { return low + (high-low)*traffic }
	fleet := float64(config.Vehicles)
	for zone := range districts {
		r := newRandom(config.Seed, forHistory, int64(zone), hourNumber(t))
		set := func(series string, value float64) { d.ZoneSeries(series).Set(hour, zone, value) }
		low, high := &quiet.zones[zone], &busy.zones[zone]

		var visitors, usualVisitors float64
		for class := range detect.Class(detect.NumClasses) {
			usual := fleet * blend(low.vehicles[class], high.vehicles[class])
			count := float64(r.poisson(usual))
			set(predict.VehiclePrefix+class.String(), count)
			visitors, usualVisitors = visitors+count, usualVisitors+usual
		}
		scale := fleet * visitors / max(usualVisitors, 1e-9)
		km, records := scale*blend(low.km, high.km), math.Round(scale*blend(low.records, high.records))
		set(predict.SeriesKm, km)
		set(predict.SeriesRecords, records)
		if records > 0 {
			set(predict.SeriesSpeed, km/records*3600*(1+r.normal()*0.15/math.Sqrt(visitors)))
		}
		pressure := km * mood(config.Seed, zone, hourNumber(t))
		for kind := range detect.Kind(detect.NumKinds) {
			offences := r.poisson(pressure * blend(quiet.offences[kind], busy.offences[kind]))
			hitsEach := (quiet.hits[kind] + busy.hits[kind]) / max(quiet.offences[kind]+busy.offences[kind], 1e-9)
			set(predict.OffencePrefix+kind.String(), math.Round(float64(offences)*hitsEach))
		}
	}
}

// rates are what the detector finds in a fleet under steady conditions.
type rates struct {
	// For each vehicle of the fleet and each hour.
	zones [districts]struct {
		records, km float64
		vehicles    [detect.NumClasses]float64
	}
	// For each kilometre, in an average mood.
	offences, hits [detect.NumKinds]float64
}

// survey drives a sample of the fleet through the detector for an hour.
func survey(config Config, traffic float64) *rates {
	const sample, settle, hour = 175, 5400, 3600
	f := &Fleet{
		config: Config{Vehicles: sample, Seed: config.Seed, Start: config.Start},
		city:   city(), now: config.Start.Unix(), traffic: traffic, steady: true,
	}
	for d := range f.moods {
		f.moods[d] = 1
	}
	f.launch()
	// All vehicles start on the road; let them fall into their rhythm of rests.
	for ; f.now < config.Start.Unix()+settle; f.now++ {
		for i := range f.vehicles {
			f.vehicles[i].drive(f)
		}
	}
	s := &surveyor{share: 1.0 / sample}
	detector := detect.New(detect.Config{Sorted: true}, s)
	for range hour {
		f.Step(func(r *detect.Record) { _ = detector.Add(r, 0) }) // sound devices are never rejected
	}
	detector.Flush()
	for kind := range s.offences {
		s.offences[kind] /= s.km
		s.hits[kind] /= s.km
	}
	return &s.rates
}

// surveyor is the detector's sink during a survey.
type surveyor struct {
	rates
	share float64 // of one vehicle in the sample
	km    float64
}

func (s *surveyor) Sample(sample *detect.Sample) {
	if sample.Idle {
		return
	}
	if sample.Vehicle.Data == nil {
		sample.Vehicle.Data = new([districts]bool)
	}
	district := city().districtNear(sample.Position.Lon, sample.Position.Lat)
	zone, km := &s.zones[district], float64(sample.Millimetres)/1e6
	zone.records += s.share
	zone.km += km * s.share
	s.km += km
	if visited := sample.Vehicle.Data.(*[districts]bool); !visited[district] {
		visited[district] = true
		zone.vehicles[sample.Class] += s.share
	}
}

func (s *surveyor) Offence(offence *detect.Offence) {
	s.offences[offence.Kind]++
	s.hits[offence.Kind] += float64(offence.Hits)
}

func (*surveyor) Trip(*detect.Trip)       {}
func (*surveyor) Warning(*detect.Warning) {}
