package history

import (
	"context"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/filerun"
)

// CountFiles runs a job with the service's own hourly counter as its sink. The
// report is never nil.
func CountFiles(ctx context.Context, job filerun.Job, zones *aggregate.Zones) ([]aggregate.Hour, *filerun.Report, error) {
	var sink countingSink
	job.NewSink = func() detect.Sink {
		sink = countingSink{aggregate.NewCounter(zones)}
		return sink
	}
	report, err := filerun.Run(ctx, job)
	if err != nil {
		return nil, report, err
	}
	return sink.counter.Hours(), report, nil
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
