package service

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"tachostream/aggregate"
	"tachostream/internal/message"
	"tachostream/internal/testservers"
	"tachostream/predict"
	"tachostream/stream"
)

func TestARestartInMidManoeuvreChangesNothing(t *testing.T) {
	d := newDeployment(t)
	records := drive("a", nine, 90, 70, 50, 30, 30)
	for _, part := range [][2]int{{0, 2}, {2, 3}, {3, 5}} {
		p := d.start()
		d.send(records[part[0]:part[1]])
		d.awaitCommitted()
		d.stop(p)
	}
	d.end()
	d.start()
	hour := d.awaitRecords("east", nine, 5)
	offences := read[message.Offence](d, d.Topics.Offences)
	if len(offences) != 1 || offences[0].Hits != 3 || offences[0].Zone != "east" || hour.Vehicles["taxi"] != 1 {
		t.Errorf("offences %+v in %+v", offences, hour)
	}
	if trips := read[message.Trip](d, d.Topics.Trips); len(trips) != 1 {
		t.Errorf("trips: %+v", trips)
	}
}

func TestStoppingCommitsWhatWasRead(t *testing.T) {
	d := newDeployment(t)
	d.CommitInterval = time.Hour
	p := d.start()
	d.send(braking("a", nine))
	d.eventually("the offence", func() bool { return len(read[message.Offence](d, d.Topics.Offences)) == 1 })
	before := d.status().Books.In
	d.stop(p)
	if after := d.status().Books.In; before != 0 || after != 5 {
		t.Errorf("%d records were committed before the stop and %d after, want 0 and 5", before, after)
	}
}

func TestAWipedRedisIsRebuiltFromTheLog(t *testing.T) {
	d := newDeployment(t)
	d.start()
	for minute := range 3 {
		d.send(braking("a", nine.Add(time.Duration(minute)*time.Minute)))
		d.end()
		d.awaitRecords("east", nine, int64(5*minute+5))
	}
	d.awaitForecast(nine)
	d.awaitCommitted()

	d.wipeRedis()
	d.send(slices.Concat(braking("a", nine), braking("a", nine.Add(5*time.Minute)), braking("a", nine.Add(time.Hour))))
	d.end()
	d.awaitRecords("east", nine, 20)
	d.awaitForecast(nine.Add(time.Hour))

	revisions := d.revisions("east", nine)
	for i, row := range revisions {
		if row.Revision != int64(i+1) || i > 0 && !row.Exceeds(&revisions[i-1]) {
			t.Errorf("row %d of the hour is %+v", i+1, row)
		}
	}
	if offences := read[message.Offence](d, d.Topics.Offences); len(offences) != 5 {
		t.Errorf("%d offences were published, want each of 5 once", len(offences))
	}
	if forecasts := read[predict.Forecast](d, d.Topics.Risk); len(forecasts) != 4 {
		t.Errorf("%d forecasts were published, want each of 4 once", len(forecasts))
	}
	if books := d.status().Books; books.In != 30 || books.Duplicate != 5 || !books.Balanced() {
		t.Errorf("books %+v", books)
	}
	if !strings.Contains(d.logged.String(), "rebuilding from the log") {
		t.Error("the log does not mention the rebuild")
	}
}

// expire removes the start of partition 0, as retention would.
func (d *deployment) expire(before int64) {
	client, err := kgo.NewClient(kgo.SeedBrokers(strings.Split(testservers.Kafka(d.T), ",")...))
	d.check(err)
	defer client.Close()
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: d.Topics.Records, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: before}}}}
	response, err := request.RequestWith(d.Context(), client)
	d.check(err)
	if code := response.Topics[0].Partitions[0].ErrorCode; code != 0 {
		d.Fatal(kafka.Error(code))
	}
}

func TestExpiredOffsetsAreNeverSkippedInSilence(t *testing.T) {
	d := newDeployment(t)
	p := d.start()
	d.sendTo(0, braking("a", nine))
	d.awaitCommitted()
	d.stop(p)
	d.sendTo(0, slices.Concat(braking("b", nine), braking("c", nine)))
	d.expire(10)

	err := d.start().wait()
	if !errors.Is(err, stream.ErrLogLost) {
		t.Errorf("ended with %v", err)
	}
	mentions(t, err, "offsets 5 to 9", "--accept-loss")

	d.AcceptLoss = true
	d.start()
	d.awaitCommitted()
	if in := d.status().Books.In; in != 10 || !strings.Contains(d.logged.String(), "offsets 5 to 9") {
		t.Errorf("%d records are in the books, want 10 and a log line about the rest", in)
	}
}

func TestChangedSettingsAreRefusedUntilAccepted(t *testing.T) {
	d := newDeployment(t)
	d.stop(d.start())
	cells, err := aggregate.NewH3Zones(7)
	d.check(err)
	for name, change := range map[string]func(){
		"rules":   func() { d.Detect.SpeedLimit = 50 },
		"zones":   func() { d.Zones = cells },
		"horizon": func() { d.Detect.Horizon = 24 * time.Hour },
		"tz":      func() { d.Location = time.FixedZone("elsewhere", 3600) },
	} {
		change()
		_, err := d.launch()
		mentions(t, err, "the setting "+name, "--prefix", "--accept-change "+name)
		d.AcceptChanges = []string{name}
		d.stop(d.start())
		d.AcceptChanges = nil
		d.stop(d.start())
	}
	d.Detect.Live = true
	_, err = d.launch()
	mentions(t, err, "the setting clock", "has event, and this process live")
}

func TestAGrownTopicStopsTheService(t *testing.T) {
	d := newDeployment(t)
	p := d.start()
	admin := &kafka.Client{Addr: kafka.TCP(strings.Split(testservers.Kafka(t), ",")...), Transport: &kafka.Transport{Context: t.Context()}}
	response, err := admin.CreatePartitions(t.Context(), &kafka.CreatePartitionsRequest{Topics: []kafka.TopicPartitionsConfig{{Name: d.Topics.Records, Count: 4}}})
	d.check(err)
	d.check(response.Errors[d.Topics.Records])
	mentions(t, p.wait(), "from 3 partitions to 4", "--accept-change partitions")
	_, err = d.launch()
	mentions(t, err, "the setting partitions")

	d.AcceptChanges = []string{"partitions"}
	d.start()
	d.sendTo(3, braking("a", nine))
	d.end()
	d.awaitRecords("east", nine, 5)
}

func TestAVehicleOnTwoPartitionsIsReported(t *testing.T) {
	d := newDeployment(t)
	d.start()
	partitionOf := func(vehicle string, step int) int { return (stream.PartitionOf([]byte(vehicle), 3) + step) % 3 }
	for vehicle, steps := range map[string][]int{"steady": {1}, "home-and-away": {0, 1}, "twice-away": {1, 2}} {
		for _, step := range steps {
			d.sendTo(partitionOf(vehicle, step), braking(vehicle, nine))
		}
	}
	d.awaitCommitted()
	d.end() // brings one more commit, and with it one more check
	d.eventually("both reports", func() bool {
		return strings.Contains(d.logged.String(), "vehicle=home-and-away") && strings.Contains(d.logged.String(), "vehicle=twice-away")
	})
	if strings.Contains(d.logged.String(), "vehicle=steady") {
		t.Error("a vehicle that keeps to one partition was reported")
	}
}

func TestNewerStateIsRefused(t *testing.T) {
	d := newDeployment(t)
	d.check(d.shards.Named(settingsShard).Put(t.Context(), settingsTable, "format", "2"))
	_, err := d.launch()
	mentions(t, err, "format version 2", "upgrade")
	_, err = ReadStatus(t.Context(), d.shards)
	mentions(t, err, "format version 2")
}

func TestLostVehicleStateIsNoticed(t *testing.T) {
	d := newDeployment(t)
	p := d.start()
	d.sendTo(0, braking("a", nine))
	d.awaitCommitted()
	d.stop(p)
	d.check(d.shards.Partition(0).Remove(t.Context(), "vehicles"))
	mentions(t, d.start().wait(), "1 vehicles were committed and 0 are there", "rebuild")
}
