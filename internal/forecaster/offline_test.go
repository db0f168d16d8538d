package forecaster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/boundary"
	"tachostream/internal/hourlog"
	"tachostream/internal/hours"
	"tachostream/internal/metrics"
	"tachostream/internal/published"
	"tachostream/internal/shareddata"
	"tachostream/internal/sim"
	"tachostream/internal/testservers"
	"tachostream/internal/topics"
	"tachostream/predict"
	"tachostream/stream"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newConfig(t *testing.T, location *time.Location) Config {
	t.Parallel()
	config := Config{
		Kafka: testservers.KafkaClient(t), Topics: topics.New(testservers.Prefix(t)), Shards: testservers.Shards(t),
		Location: location, Retention: 1000 * time.Hour, Metrics: metrics.New(), Log: testservers.Logger(t),
	}
	_, err := config.Topics.Ensure(t.Context(), config.Kafka, topics.Layout{Partitions: 1})
	check(t, err)
	return config
}

// replayMonth puts a dataset's counts and accidents where the service would have
// them, and closes the given hours. It is all there before the first forecast,
// so one that read its own future would show.
func replayMonth(t *testing.T, config Config, month *predict.Dataset, closing []int) *hourlog.Writer {
	ids := map[string]string{}
	for _, key := range config.Zones.Keys() {
		ids[config.Zones.Name(key)] = config.Zones.ID(key)
	}
	writer, err := hours.Claim(t.Context(), config.Kafka, config.Topics, config.Shards, 0)
	check(t, err)
	var reports []stream.Message
	report := func(m accidents.Message) {
		value, err := json.Marshal(m)
		check(t, err)
		reports = append(reports, stream.Message{Topic: config.Topics.Accidents, Key: m.Key(), Value: value})
	}
	for hour := range month.Hours() {
		for zone, z := range month.Zones {
			row := aggregate.EmptyHour(ids[z.Name], month.Time(hour))
			row.Revision, row.Records = 1, int64(month.Series(predict.SeriesRecords).At(hour, zone))
			if speed := month.Series(predict.SeriesSpeed).At(hour, zone); !math.IsNaN(speed) {
				row.MeanSpeed = &speed
			}
			for kind := range row.Hits {
				if hits := month.Series(predict.OffencePrefix+kind).At(hour, zone); hits > 0 {
					row.Hits[kind] = int64(hits)
				}
			}
			value, err := json.Marshal(row)
			check(t, err)
			writer.Put(hourlog.Row{Hour: row.Hour, Zone: row.Zone, Revision: 1, Value: value})
			if risk := int(month.Risk.At(hour, zone)); risk > 0 {
				report(accidents.Message{Accident: accidents.Accident{ID: fmt.Sprint(hour, "/", zone), Time: row.Hour, Zone: z.Name, Reported: risk}})
			}
		}
	}
	report(accidents.Message{CompleteFrom: month.Start, CompleteUntil: month.End()})
	check(t, config.Kafka.Publish(t.Context(), reports))
	for _, hour := range closing {
		writer.Complete(month.Time(hour))
	}
	check(t, writer.Flush(t.Context()))
	return writer
}

// forecastsThrough runs a forecaster until it has issued the last hour, and returns its topic.
func forecastsThrough(t *testing.T, config Config, last time.Time) (forecasts []predict.Forecast) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	stopped := make(chan error)
	go func() {
		err := Run(ctx, config)
		cancel()
		stopped <- err
	}()
	enough, zones := errors.New("enough"), 0
	_, err := config.Kafka.Follow(ctx, config.Topics.Risk, nil, func(m *stream.Message) error {
		var forecast predict.Forecast
		err := json.Unmarshal(m.Value, &forecast)
		if forecasts = append(forecasts, forecast); forecast.Hour.Equal(last) {
			if zones++; zones == len(config.Zones.Keys()) {
				return enough
			}
		}
		return err
	})
	cancel()
	if check(t, <-stopped); !errors.Is(err, enough) {
		t.Fatal(err)
	}
	return forecasts
}

// withPlantedSignal returns a copy in which some days have more offences and
// more risk. Seoul's own offences say so little that a model would ignore them.
func withPlantedSignal(t *testing.T, month *predict.Dataset) *predict.Dataset {
	data, err := month.MarshalBinary()
	check(t, err)
	planted := new(predict.Dataset)
	check(t, planted.UnmarshalBinary(data))
	hits := planted.Series(predict.OffencePrefix + "RA")
	for hour := range planted.Hours() {
		for zone := range planted.Zones {
			if (hour/24+zone)%3 == 0 {
				hits.Set(hour, zone, 10*hits.At(hour, zone))
				planted.Risk.Add(hour, zone, 3)
			}
		}
	}
	return planted
}

func TestLiveForecastsOfSeoulEqualTheOfflineOnes(t *testing.T) {
	month, _, err := published.MGTAR(shareddata.Path(t, "seoul-2018"), "Seoul", 2018)
	check(t, err)
	config := newConfig(t, month.Location)
	config.Zones, _, err = boundary.Open(shareddata.Path(t, "boundaries/seoul-districts.geojson"), boundary.Options{})
	check(t, err)
	config.Model, err = predict.Train(t.Context(), withPlantedSignal(t, month.Slice(0, 576)), predict.TrainOptions{Settings: map[string]string{"epochs": "3"}})
	check(t, err)
	check(t, CheckModel(config.Model, config.Zones))

	var closing []int
	for hour := 5; hour < month.Hours(); hour += 7 {
		closing = append(closing, hour)
	}
	replayMonth(t, config, month, closing)
	live := map[string]predict.Forecast{}
	for _, forecast := range forecastsThrough(t, config, month.Time(closing[len(closing)-1])) {
		live[forecast.ZoneName+forecast.Hour.String()] = forecast
	}
	moved := false
	for _, hour := range closing {
		offline, err := config.Model.Forecast(month.Slice(0, hour+1))
		check(t, err)
		for _, want := range offline {
			// The boundary file has codes for ids where the dataset has names.
			got := live[want.ZoneName+want.Hour.String()]
			got.ID, got.Zone = want.ID, want.Zone
			if diff := cmp.Diff(want, got); diff != "" {
				t.Fatalf("hour %d, offline against live:\n%s", hour, diff)
			}
			for _, driver := range want.Drivers {
				moved = moved || driver.Name == "offences" && driver.Factor != 1
			}
		}
	}
	if !moved {
		t.Error("the offence counts moved no forecast, so their path went untested")
	}
}

func TestAModelOfOtherZonesIsRefused(t *testing.T) {
	past, err := sim.NewPast(sim.Config{Vehicles: 10, Start: time.Date(2025, time.March, 3, 0, 0, 0, 0, time.UTC)}, 100)
	check(t, err)
	history, err := past.Dataset()
	check(t, err)
	model, err := predict.Train(t.Context(), history, predict.TrainOptions{Model: "seasonal"})
	check(t, err)
	missing, listed := history.Zones[0], []aggregate.Zone{{ID: "newtown"}}
	for _, zone := range history.Zones[1:] {
		listed = append(listed, aggregate.Zone{ID: zone.ID})
	}
	districts, err := aggregate.NewZones(listed)
	check(t, err)
	if err := CheckModel(model, districts); err == nil || !strings.Contains(err.Error(), "newtown") || !strings.Contains(err.Error(), missing.ID) {
		t.Errorf("other districts gave %v", err)
	}
	cells, err := aggregate.NewH3Zones(7)
	check(t, err)
	if err := CheckModel(model, cells); err == nil || !strings.Contains(err.Error(), "h3:7") {
		t.Errorf("H3 cells gave %v", err)
	}
}
