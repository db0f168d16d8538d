package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/outbox"
	"tachostream/internal/parse"
	"tachostream/internal/sim"
)

// simulatedStart is a Monday morning. It is fixed so that a seed fixes the output.
const simulatedStart = "2025-03-03T08:00:00"

type simulateFlags struct {
	config   sim.Config
	zone     *timeZone
	servers  *serverFlags
	start    string
	duration time.Duration
	pace     float64

	allFaults, protobuf, end bool
	perMessage               int
	plantedPath, zonesPath   string
}

func newSimulateCommand() *cobra.Command {
	s := &simulateFlags{}
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write the records of a simulated fleet",
		Long: `Simulate drives taxis, buses and trucks through a made-up city and writes one
record a second for each, as JSON Lines on stdout or, with --kafka, to
dtg.records. The same flags give the same bytes.`,
		Example: `  tacho simulate --vehicles 10 --duration 10m --seed 1 | tacho detect -
  tacho simulate --faults --planted planted.jsonl --write-zones city.geojson > records.jsonl
  tacho simulate --vehicles 500 --duration 0 --pace 1 --kafka localhost:9092`,
		Args: noArgs("name faults with --fault, and redirect the output to write a file"),
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	flags := cmd.Flags()
	flags.IntVar(&s.config.Vehicles, "vehicles", 100, "`number` of vehicles")
	flags.DurationVar(&s.duration, "duration", 10*time.Minute, "simulated time to drive; 0 is until interrupted")
	flags.Uint64Var(&s.config.Seed, "seed", 1, "`number` from which all chance follows")
	flags.StringVar(&s.start, "start", "", "`time` of the first records, or now (default "+simulatedStart+"; now with --pace 1)")
	flags.Float64Var(&s.pace, "pace", 0, "simulated `seconds` for each real one: 1 is real time, 0 is as fast as possible")
	flags.BoolVar(&s.allFaults, "faults", false, "give some devices the faults of real feeds")
	flags.StringSliceVar(&s.config.Faults, "fault", nil, "give some devices only these `faults`: "+strings.Join(sim.FaultNames(), ", "))
	flags.StringVar(&s.plantedPath, "planted", "", "write the planted offences to this `file`, as JSON Lines")
	flags.StringVar(&s.zonesPath, "write-zones", "", "write the city's districts to this `file`, as GeoJSON")
	flags.BoolVar(&s.protobuf, "protobuf", false, "write Protobuf batches in place of JSON")
	flags.IntVar(&s.perMessage, "per-message", 1, "most `records` in one Kafka message; 0 is as many as fit, the default with --protobuf")
	flags.BoolVar(&s.end, "end", false, "finish with the marker that closes the open trips and hours of 'run --clock event'")
	s.zone = addTimeZone(flags)
	s.servers = addKafkaFlags(flags).addTopicFlags(flags)
	return cmd
}

// settle checks the flags and fills in the defaults that depend on others.
func (s *simulateFlags) settle(cmd *cobra.Command) error {
	switch {
	case s.duration < 0:
		return usageErrorf("--duration cannot be negative")
	case !(s.pace >= 0):
		return usageErrorf("--pace cannot be negative")
	case s.perMessage < 0:
		return usageErrorf("--per-message cannot be negative")
	case s.end && !s.servers.hasKafka():
		return usageErrorf("--end writes a marker to Kafka; give --kafka too")
	}
	if s.allFaults && len(s.config.Faults) == 0 {
		s.config.Faults = sim.FaultNames()
	}
	if s.protobuf && !cmd.Flags().Changed("per-message") {
		s.perMessage = 0
	}
	if s.start == "now" || s.start == "" && s.pace == 1 {
		s.config.Start = time.Now().In(s.zone.Location)
		return nil
	}
	start := cmp.Or(s.start, simulatedStart)
	for _, omitted := range []string{"", ":00", "T00:00:00"} {
		if millis, ok := parse.Time(start+omitted, s.zone.Location); ok {
			s.config.Start = time.UnixMilli(millis).In(s.zone.Location)
			return nil
		}
	}
	return usageErrorf("--start: %q is not a time; write one such as %s, or now", s.start, simulatedStart)
}

func (s *simulateFlags) run(cmd *cobra.Command) (err error) {
	if err := s.settle(cmd); err != nil {
		return err
	}
	var planted int
	plantedOut := bufio.NewWriter(nil)
	s.config.Planted = func(offence sim.Offence) {
		if planted++; s.plantedPath != "" {
			_ = json.NewEncoder(plantedOut).Encode(offence) // Flush reports a failed write
		}
	}
	if s.plantedPath != "" {
		file, createErr := os.Create(s.plantedPath)
		if createErr != nil {
			return fmt.Errorf("--planted: %w", createErr)
		}
		plantedOut.Reset(file)
		defer func() { err = cmp.Or(err, plantedOut.Flush(), file.Close()) }()
	}
	fleet, err := sim.New(s.config)
	if err != nil {
		return usageError{err}
	}
	if s.zonesPath != "" {
		if err := os.WriteFile(s.zonesPath, sim.CityGeoJSON(), 0o644); err != nil {
			return fmt.Errorf("--write-zones: %w", err)
		}
	}
	records, err := s.drive(cmd, fleet)
	if errors.Is(err, context.Canceled) && s.duration == 0 {
		return nil // an interrupt is how an endless run ends
	}
	if err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "Simulated %d records of %d vehicles from %s, with %d planted offences.\n",
			records, s.config.Vehicles, s.config.Start.Format(time.RFC3339), planted)
	}
	return err
}

func (s *simulateFlags) drive(cmd *cobra.Command, fleet *sim.Fleet) (records int64, err error) {
	ctx := cmd.Context()
	if !s.servers.hasKafka() {
		return fleet.Run(ctx, s.duration, s.pace, &sim.Printer{To: cmd.OutOrStdout(), Protobuf: s.protobuf})
	}
	if s.start == "" && s.pace != 1 {
		fmt.Fprintln(cmd.ErrOrStderr(), "These records are dated in the past, for 'tacho run --clock event'. For a live deployment add --pace 1.")
	}
	client, err := s.servers.connectKafka(ctx, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
	if err != nil {
		return 0, err
	}
	defer client.Close()
	names := s.servers.names()
	partitions, err := names.Ensure(ctx, client, s.servers.layout)
	if err != nil {
		return 0, err
	}
	out := outbox.New(client, outbox.Config{Topic: names.Records, Partitions: partitions, PerMessage: s.perMessage, Protobuf: s.protobuf})
	if records, err = fleet.Run(ctx, s.duration, s.pace, out); err == nil && s.end {
		err = names.WriteEnd(ctx, client)
	}
	return records, err
}
