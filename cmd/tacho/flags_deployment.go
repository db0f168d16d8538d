package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"tachostream/aggregate"
	"tachostream/internal/fleet"
	"tachostream/internal/forecaster"
	"tachostream/internal/holidays"
	"tachostream/internal/service"
	"tachostream/internal/table"
	"tachostream/predict"
)

const (
	defaultZones = "h3:7"

	holidaysUsage      = "`country` code, file of dates, or none (default: the country of --tz)"
	accidentDelayUsage = "age at which an hour's accidents count as all reported (default: as the feed's markers say)"
)

// deploymentFlags say what a service does, wherever its servers are.
type deploymentFlags struct {
	options  service.Options
	clock    string
	models   []string
	holidays []string
	bridges  []string
	keyFile  string
	scores   *scoringFlags
	rules    *ruleFlags
	zones    *zoneFlags
	roads    *roadFlags
	device   *deviceFlags
	zone     *timeZone
}

func addDeploymentFlags(flags *pflag.FlagSet) *deploymentFlags {
	f := &deploymentFlags{
		options: service.Defaults(), rules: addRuleFlags(flags), zones: addZoneFlags(flags),
		roads: addRoadFlags(flags), device: addDevice(flags), zone: addTimeZone(flags), scores: addScoringFlags(flags),
	}
	o := &f.options
	flags.StringSliceVar(&o.Roles, "roles", o.Roles, "`roles` of this process")
	flags.StringVar(&f.clock, "clock", "live", "`clock` that closes trips and hours: live for a fleet on the road, event for history")
	flags.StringSliceVar(&f.models, "model", nil, "model `file` from 'tacho train'; give a second to rank the --roads too")
	flags.StringSliceVar(&f.holidays, "holidays", nil, holidaysUsage)
	flags.StringSliceVar(&f.bridges, "bridge", nil, "re-key another topic's records, such as Traccar's, into dtg.records: `topic[=fleet]`; may be repeated")
	flags.StringVar(&f.keyFile, "pseudonym-key-file", "", "`file` with the key that turns dtg.offences.pseudonymous on (or set TACHO_PSEUDONYM_KEY)")
	flags.DurationVar(&o.Grace, "grace", o.Grace, "how long after its end an hour closes")
	flags.DurationVar(&o.Detect.Horizon, "horizon", o.Detect.Horizon, "how late a record may come and still revise its hour")
	flags.DurationVar(&o.Retention, "retention", o.Retention, "how long Redis keeps hours, forecasts, scorecards and offences")
	flags.DurationVar(&o.OffenceRetention, "offence-retention", 0, "how long Redis keeps offences, which take most of its memory (default: --retention)")
	flags.DurationVar(&o.CommitInterval, "commit-interval", o.CommitInterval, "least time between a partition's commits")
	flags.DurationVar(&o.AccidentDelay, "accident-delay", 0, accidentDelayUsage)
	flags.DurationVar(&o.RetrainEvery, "retrain-every", 0, "how often to train a new model, which serves only if it does better (default: never)")
	flags.StringSliceVar(&o.AcceptChanges, "accept-change", nil, "go on although these `settings` have changed: "+strings.Join(service.Changeable, ", "))
	flags.BoolVar(&o.Simulated, "simulated", false, "say on the page and in forecasts that the data is simulated")
	flags.BoolVar(&o.AcceptLoss, "accept-loss", false, "go on although records that are needed have left the log")
	return f
}

func (f *deploymentFlags) check(recordRetention time.Duration) error {
	o := &f.options
	switch {
	case f.clock != "live" && f.clock != "event":
		return usageErrorf("--clock %q: use live for a fleet on the road, or event for history", f.clock)
	case o.Grace < 0 || o.Grace >= time.Hour:
		return usageErrorf("--grace %s: give from 0 to under 1h", o.Grace)
	case o.Detect.Horizon < time.Hour+o.Grace:
		return usageErrorf("--horizon %s: give at least an hour more than --grace", o.Detect.Horizon)
	case recordRetention > 0 && recordRetention <= o.Detect.Horizon:
		return usageErrorf("--record-retention %s must exceed --horizon %s, or a rebuild could not reach the hours that may still change", recordRetention, o.Detect.Horizon)
	case o.Retention < 24*time.Hour:
		return usageErrorf("--retention %s: give at least 24h", o.Retention)
	case o.OffenceRetention != 0 && (o.OffenceRetention < time.Hour || o.OffenceRetention > o.Retention):
		return usageErrorf("--offence-retention %s: give from 1h up to --retention, which is %s", o.OffenceRetention, o.Retention)
	case o.CommitInterval <= 0 || o.AccidentDelay < 0:
		return usageErrorf("--commit-interval must be above 0, and --accident-delay cannot be negative")
	case o.RetrainEvery != 0 && o.RetrainEvery < time.Hour:
		return usageErrorf("--retrain-every %s: give 1h or more, such as 168h", o.RetrainEvery)
	case len(o.Roles) == 0:
		return usageErrorf("--roles: name at least one of %s", strings.Join(service.Roles, ", "))
	}
	return cmp.Or(checkChoices("roles", o.Roles, service.Roles), checkChoices("accept-change", o.AcceptChanges, service.Changeable))
}

func checkChoices(flag string, chosen, allowed []string) error {
	for _, choice := range chosen {
		if !slices.Contains(allowed, choice) {
			return usageErrorf("--%s %q: choose from %s", flag, choice, strings.Join(allowed, ", "))
		}
	}
	return nil
}

func (f *deploymentFlags) pseudonymKey() (fleet.PseudonymKey, error) {
	key, err := readSecret("pseudonym-key", f.keyFile)
	if err != nil || key == "" && f.keyFile == "" {
		return nil, err
	}
	if len(key) < fleet.MinKeyBytes {
		return nil, usageErrorf("the pseudonym key needs at least %d bytes; make one with 'openssl rand -hex 32'", fleet.MinKeyBytes)
	}
	return fleet.PseudonymKey(key), nil
}

// load reads the files that the flags name. Release frees the model's device.
func (f *deploymentFlags) load(notes io.Writer, servers *serverFlags) (o service.Options, release func(), err error) {
	if err := f.check(servers.layout.RecordRetention); err != nil {
		return o, nil, err
	}
	o = f.options
	o.Topics, o.Layout, o.Location = servers.names(), servers.layout, f.zone.Location
	if o.Scoring, err = f.scores.scoring(); err != nil {
		return o, nil, err
	}
	if o.PseudonymKey, err = f.pseudonymKey(); err != nil {
		return o, nil, err
	}
	o.Bridges = map[string]string{}
	for _, bridge := range f.bridges {
		topic, fleet, _ := strings.Cut(bridge, "=")
		if _, repeated := o.Bridges[topic]; repeated || topic == "" || topic == o.Topics.Records {
			return o, nil, usageErrorf("--bridge %q: name each topic once, and not %s itself, as in positions=acme", bridge, o.Topics.Records)
		}
		o.Bridges[topic] = fleet
	}
	if o.Detect, err = f.rules.config(); err != nil {
		return o, nil, err
	}
	o.Detect.Live, o.Detect.Horizon = f.clock == "live", f.options.Detect.Horizon
	if o.Roads, err = f.roads.load(notes, &o.Detect); err != nil {
		return o, nil, err
	}
	if o.Holidays, err = holidays.Open(f.holidays, table.Options{Location: o.Location}); err != nil {
		return o, nil, err
	}
	var zoneModel string
	if o.RoadModel, zoneModel, err = f.loadRoadModel(o.Roads); err != nil {
		return o, nil, err
	}
	if o.Model, o.Zones, err = loadModelAndZones(zoneModel, f.zones, notes); err != nil {
		return o, nil, err
	}
	if o.Device, err = f.device.open(); err != nil {
		return o, nil, err
	}
	return o, func() { o.Device.Close() }, nil
}

// loadModelAndZones returns the model, if a file is named, and zones that fit it.
func loadModelAndZones(path string, flags *zoneFlags, notes io.Writer) (model *predict.Model, zones *aggregate.Zones, err error) {
	if path != "" {
		if model, err = predict.LoadModel(path); err != nil {
			return nil, nil, err
		}
		if flags.source = cmp.Or(flags.source, forecaster.ModelCells(model)); flags.source == "" {
			return nil, nil, usageErrorf("the model %s needs --zones: the boundary file of its %d zones", path, len(model.Zones()))
		}
	}
	flags.source = cmp.Or(flags.source, defaultZones)
	if zones, err = flags.load(notes); err != nil || model == nil {
		return nil, zones, err
	}
	if err := forecaster.CheckModel(model, zones); err != nil {
		return nil, nil, fmt.Errorf("the model %s does not fit --zones %s: %w", path, flags.source, err)
	}
	return model, zones, nil
}
