package forecaster

import (
	"context"
	"time"

	"tachostream/internal/modellog"
)

// learner scores past forecasts and retrains. It works beside the forecaster,
// on its own copy of the reports, so that neither job can delay a forecast.
type learner struct {
	Config
	models  *modellog.Log
	reports reports
	issued  map[time.Time][]issued // by the hour that they were issued for
	// attempted is the closed hour of the last attempt to retrain, even one that had too little history.
	attempted time.Time
}

func (l *learner) lead(ctx context.Context) error {
	var scoredHour time.Time
	scoredMessages := -1
	for poll := time.Tick(reportInterval); ; {
		hour, _, err := NewReader(l.Shards).Last(ctx)
		if err == nil {
			err = l.reports.read(ctx, &l.Config, nil)
		}
		if err == nil && !hour.IsZero() && (!hour.Equal(scoredHour) || l.reports.messages != scoredMessages) {
			scoredHour, scoredMessages = hour, l.reports.messages
			l.reports.forget(hour)
			if err = l.score(ctx, hour); err == nil {
				err = l.retrainIfDue(ctx, hour)
			}
		}
		if err != nil && ctx.Err() == nil {
			l.Log.Error("scoring or retraining failed; forecasts go on", "error", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-poll:
		}
	}
}
