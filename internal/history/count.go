package history

import (
	"tachostream/aggregate"
	"tachostream/detect"
)

// countRecords gives the records to the service's own hourly counter.
func (f *Files) countRecords() ([]aggregate.Hour, error) {
	var sink countingSink
	err := f.Records(func() detect.Sink {
		sink = countingSink{aggregate.NewCounter(f.Zones)}
		return sink
	})
	if err != nil {
		return nil, err
	}
	return sink.counter.Hours(), nil
}

type countingSink struct{ counter *aggregate.Counter }

func (s countingSink) Sample(sample *detect.Sample) {
	trail, known := sample.Vehicle.Data.(*aggregate.Trail)
	if !known {
		trail = &aggregate.Trail{}
		sample.Vehicle.Data = trail
	}
	s.counter.AddSample(sample, trail)
}

func (s countingSink) Offence(offence *detect.Offence) { s.counter.AddOffence(offence) }
func (countingSink) Trip(*detect.Trip)                 {}
func (countingSink) Warning(*detect.Warning)           {}
