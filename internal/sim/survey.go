package sim

import "tachostream/detect"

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
