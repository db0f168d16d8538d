package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"tachostream/internal/shard"
)

// stateFormat is the version of everything that the service keeps in Redis.
const stateFormat = 1

const (
	settingsShard, settingsTable = "deployment", "settings"
	settingsInterval             = 5 * time.Second
)

// Changeable names the settings whose change --accept-change can let through.
var Changeable = []string{"rules", "roads", "zones", "partitions", "tz", "horizon", "pseudonym-key"}

// setting is something that the stored state depends on.
type setting struct {
	name, value string
	// effect says what accepting a change would mean.
	effect string
}

// settings lists what this process must agree on with the state in Redis.
func (s *Service) settings() []setting {
	all := []setting{{"zones", s.Zones.Fingerprint(), "past hours keep their old zones"}}
	if !s.has(RoleDetect) {
		return all
	}
	clock, roads := "event", "none"
	if s.Detect.Live {
		clock = "live"
	}
	if s.Roads != nil {
		roads = s.Roads.Fingerprint()
	}
	return append(all,
		setting{"clock", clock, ""},
		setting{"rules", s.Detect.Fingerprint(), "what has been judged stays as it is"},
		setting{"roads", roads, "what has been judged stays as it is"},
		setting{"partitions", strconv.Itoa(s.partitions), "vehicles that move to another partition start a new trip, and their resent records count again"},
		setting{"tz", s.Location.String(), "times that have been read stay as they are"},
		setting{"pseudonym-key", s.PseudonymKey.Fingerprint(), "new pseudonyms cannot be linked to old ones"},
		setting{"horizon", s.Detect.Horizon.String(), "with a longer one, resent records from before the old one count again"},
	)
}

// agree refuses state that was written with other settings, apart from those
// accepted. The detect role stores the ones that are missing.
func (s *Service) agree(ctx context.Context, accepted []string) error {
	store := s.Shards.Named(settingsShard)
	stored, err := store.All(ctx, settingsTable)
	if err != nil {
		return err
	}
	if err := checkFormat(store, stored["format"]); err != nil {
		return err
	}
	var refused error
	for _, wanted := range append(s.settings(), setting{name: "format", value: strconv.Itoa(stateFormat)}) {
		have := stored[wanted.name]
		if have == "" && s.has(RoleDetect) {
			if have, err = store.PutIfAbsent(ctx, settingsTable, wanted.name, wanted.value); err != nil {
				return err
			}
		}
		if have != "" && have != wanted.value && !slices.Contains(accepted, wanted.name) {
			refused = errors.Join(refused, wanted.refusal(have))
		}
	}
	if refused != nil {
		return refused
	}
	for _, wanted := range s.settings() {
		if have := stored[wanted.name]; have != "" && have != wanted.value {
			s.Log.Warn("going on with a changed setting: "+wanted.effect, "setting", wanted.name, "was", have, "is", wanted.value)
			if err := store.Put(ctx, settingsTable, wanted.name, wanted.value); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkFormat(store shard.Shard, stored string) error {
	if stored != "" && stored != strconv.Itoa(stateFormat) {
		return fmt.Errorf("%s: the state has format version %s, and this build reads up to %d; upgrade tacho, or use another --prefix", store, stored, stateFormat)
	}
	return nil
}

// storedPartitions returns the partition count of a deployment's state, or 0 if there is none.
func storedPartitions(ctx context.Context, shards *shard.Store) (int, error) {
	store := shards.Named(settingsShard)
	stored, err := store.All(ctx, settingsTable)
	if err == nil {
		err = checkFormat(store, stored["format"])
	}
	if err != nil || stored["partitions"] == "" {
		return 0, err
	}
	return strconv.Atoi(stored["partitions"])
}

func (wanted setting) refusal(stored string) error {
	name := wanted.name
	if name == "rules" {
		name = "rules (with --vehicle-type, --type-class and --speed-limit)"
	}
	forward := "go back, or start a new deployment with another --prefix or --data-dir"
	if wanted.effect != "" {
		forward += fmt.Sprintf(", or stop all processes and start them with --accept-change %s (%s)", wanted.name, wanted.effect)
	}
	return fmt.Errorf("the setting %s has changed: the stored state has %s, and this process %s; %s", name, stored, wanted.value, forward)
}

// watchSettings stores the settings again after Redis has lost them, and stops
// this process if another has changed them or the topic has grown.
func (s *Service) watchSettings(ctx context.Context) error {
	for tick := time.Tick(settingsInterval); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		bounds, err := s.Kafka.Bounds(ctx, s.Topics.Records)
		if err == nil {
			err = s.checkPartitions(len(bounds))
		}
		if err == nil {
			err = s.agree(ctx, nil)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
}

func (s *Service) checkPartitions(now int) error {
	if now == s.partitions {
		return nil
	}
	return fmt.Errorf("%s went from %d partitions to %d, which moves vehicles away from their state; start a new deployment with another --prefix, "+
		"or start again with --accept-change partitions", s.Topics.Records, s.partitions, now)
}
