package forecaster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"tachostream/internal/modellog"
	"tachostream/kernels"
	"tachostream/predict"
)

const (
	// A trial takes the last settled week, or as little as two days if the current model has seen the rest.
	trialHours, leastTrialHours = 7 * 24, 2 * 24
	// maxCountRows bounds the memory of the counts that training reads. Earlier
	// hours still lend their accidents.
	maxCountRows = 200_000
	// assumedCells stands in for the number of H3 cells before any model has fixed it.
	assumedCells = 500
	firstRival   = "seasonal"
)

func (l *learner) retrainIfDue(ctx context.Context, hour time.Time) error {
	if l.RetrainEvery == 0 || hour.Sub(l.attempted) < min(l.RetrainEvery, 24*time.Hour) {
		return nil
	}
	if err := l.models.CatchUp(ctx); err != nil {
		return err
	}
	if last := l.models.Last(modellog.Promoted, modellog.Rejected).Trial; last != nil && hour.Sub(last.Hour) < l.RetrainEvery {
		return nil
	}
	l.attempted = hour
	err := l.retrain(ctx, hour)
	if errors.Is(err, predict.ErrTooLittleHistory) {
		l.Log.Info("not retraining yet", "reason", err)
		return nil
	}
	return err
}

func (l *learner) retrain(ctx context.Context, hour time.Time) error {
	currentID := l.models.Current()
	rival, err := l.usableModel(ctx, l.models)
	if err != nil {
		return err
	}
	all, err := l.history(ctx, hour.Add(time.Hour), rival)
	if err != nil {
		return err
	}
	settled, unseen := all.SettledHours(), 0
	if rival != nil {
		unseen, _ = all.Hour(rival.TrainedUntil().Add(time.Hour - time.Second))
	}
	split := max(settled-trialHours, unseen)
	if split <= 0 || settled-split < leastTrialHours {
		return fmt.Errorf("%w: a trial needs %d settled hours that no model has seen, and some before them", predict.ErrTooLittleHistory, leastTrialHours)
	}
	// One thread of a device of its own leaves the rest to detection and forecasts.
	device, err := kernels.Open("cpu", kernels.WithThreads(1))
	if err != nil {
		return err
	}
	defer device.Close()
	options := predict.TrainOptions{Seed: 1, Device: device, AccidentDelay: all.End().Sub(all.Time(settled))}
	trial := &modellog.Trial{Hour: hour, From: all.Time(split).UTC(), Until: all.Time(settled).UTC(), Rival: currentID}
	if rival != nil {
		options.Model = rival.Name()
	} else if rival, err = predict.Train(ctx, all.Slice(0, split), predict.TrainOptions{Model: firstRival, Device: device}); err != nil {
		return err
	} else {
		trial.Rival = firstRival
	}
	candidate, err := predict.Train(ctx, all.Slice(0, split), options)
	if err != nil {
		return err
	}
	for model, result := range map[*predict.Model]*float64{candidate: &trial.Deviance, rival: &trial.RivalDeviance} {
		if err := model.UseDevice(device); err != nil {
			return err
		}
		scores, err := model.Score(ctx, all, trial.From, trial.Until, options.AccidentDelay)
		if err != nil {
			return err
		}
		*result = scores["deviance"]
	}
	// A user's choice during the training stands.
	if err := l.models.CatchUp(ctx); err != nil || l.models.Current() != currentID {
		return err
	}
	action := modellog.Rejected
	if trial.Deviance < trial.RivalDeviance {
		action = modellog.Promoted
	}
	l.Log.Info("a retrained model was "+action, "model", candidate.ID(), "deviance", trial.Deviance, "rival", trial.Rival, "rival_deviance", trial.RivalDeviance)
	return l.models.Record(ctx, action, candidate, trial)
}

// history returns what is known at a time, for the zones of the current model if there is one.
func (l *learner) history(ctx context.Context, end time.Time, current *predict.Model) (*predict.Dataset, error) {
	sources := l.sources(&l.reports, end)
	sources.ZoneIDs = cellsOf(current)
	zones := cmp.Or(len(sources.ZoneIDs), len(l.Zones.Keys()), assumedCells)
	var err error
	if sources.Counts, _, err = l.archivedCounts(ctx, end.Add(-time.Duration(maxCountRows/zones)*time.Hour), end); err != nil {
		return nil, err
	}
	start, _ := sources.Span()
	if l.reports.accidents.Len() == 0 || !start.Before(end) {
		return nil, fmt.Errorf("%w: no accident has been reported", predict.ErrTooLittleHistory)
	}
	return l.dataset(sources, end, min(int(end.Sub(start).Hours()), maxZoneHours/zones))
}
