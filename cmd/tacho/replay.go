package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/outbox"
	"tachostream/internal/progress"
	"tachostream/internal/recordfile"
	"tachostream/internal/replay"
	"tachostream/internal/sidefeed"
)

func newReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Send files to a deployment's Kafka topics",
		Long: `Sends the records of all files to dtg.records in order of time, keyed by vehicle,
and creates the topics that are missing. It reads what 'tacho detect' reads.
Files of accidents and of weather are recognised too, and go to their own topics
before the records. Nothing is sent unless every file can be read.

It ends with a marker on which 'tacho run --clock event' closes every open trip
and hour. Use --no-end if more files will follow. Sending a file twice is safe.`,
		Example: `  tacho replay september/ --kafka localhost:9092 --prefix history.
  tacho replay drives.csv --data-dir ./tacho-data --vehicle-type taxi --speed-limit 50
  tacho replay --accidents accidents.csv --weather weather.csv --kafka localhost:9092`,
	}
	flags := cmd.Flags()
	servers, reading, rejects := addKafkaFlags(flags).addTopicFlags(flags), addRecordFlags(flags), addRejectsFlag(flags)
	rules := &ruleFlags{rules: detect.BuiltinRuleNames()[0]}
	flags.StringVar(&rules.vehicleType, "vehicle-type", "", "`type` to give records that have none with a class: truck, bus, taxi, or a KTSA code")
	flags.Float64Var(&rules.speedLimit, "speed-limit", 0, "speed limit in `km/h` to give records that have none; it overrides the deployment's --roads")
	reports, feeds := &replay.Reports{}, addFeedFlags(flags)
	accidentFiles := flags.StringSlice("accidents", nil, "`files` to read as accidents, if they are not recognised")
	weatherFiles := flags.StringSlice("weather", nil, "`files` to read as hourly weather, likewise")
	perMessage := flags.Int("per-message", 1, "most `records` in one Kafka message; 0 is as many as fit, which is fastest")
	flags.BoolVar(&reports.Partial, "partial", false, "the accident files hold only some accidents, so do not mark their days as complete")
	noEnd := flags.Bool("no-end", false, "leave trips and hours open, for files that will follow")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
		inputs := slices.Concat(args, *accidentFiles, *weatherFiles)
		if len(inputs) == 0 {
			return usageErrorf("name the files to send")
		}
		if *perMessage < 0 {
			return usageErrorf("--per-message cannot be negative; give 0 for as many as fit")
		}
		_, err := rules.config()
		if err := cmp.Or(err, feeds.check(), checkOutput("rejects", rejects.path, inputs)); err != nil {
			return err
		}
		reports.AccidentOptions = sidefeed.Options{Table: reading.tables.options(), Columns: feeds.accidents}
		reports.WeatherOptions = sidefeed.Options{Table: reading.tables.options(), Columns: feeds.weather}
		var notes []string
		reports.Note = func(note string) { notes = append(notes, note) }
		client, err := servers.connectKafka(ctx, slog.New(slog.NewTextHandler(stderr, nil)))
		if err != nil {
			return err
		}
		defer client.Close()
		files, err := fileset.Open(ctx, args, cmd.InOrStdin())
		if err != nil {
			return err
		}
		defer files.Close()

		records := &replay.Records{VehicleType: rules.vehicleType, SpeedLimit: rules.speedLimit, BadRow: rejects.add}
		defer records.Close()
		bar := progress.Bytes(stderr, "reading", max(files.Size(), 1))
		if err = reports.Load(ctx, *accidentFiles, *weatherFiles); err == nil {
			err = records.Load(ctx, files, reading.options(), reports.Take, func(n int) { _ = bar.Add(n) })
		}
		_ = bar.Finish()
		records.Print(stderr)
		for _, note := range notes {
			fmt.Fprintln(stderr, note)
		}
		if errors.Is(err, recordfile.ErrNotRecords) {
			err = fmt.Errorf("%w\nIf it holds accidents or weather, give it after --accidents or --weather to see what it lacks", err)
		}
		if err := cmp.Or(err, rejects.save()); err != nil {
			return err
		}
		if records.Count == 0 && records.BadRows > 0 {
			return recordfile.ErrNoUsableRow
		}
		records.PrintWarnings(stderr, time.Now().In(reading.tables.zone.Location))

		names := servers.names()
		partitions, err := names.Ensure(ctx, client, servers.layout)
		if err != nil {
			return err
		}
		if err := reports.Send(ctx, client, names); err != nil {
			return err
		}
		reports.PrintBooks(stderr, names)
		bar = progress.Steps(stderr, "sending", max(records.Count, 1))
		out := outbox.New(client, outbox.Config{Topic: names.Records, Partitions: partitions, PerMessage: *perMessage})
		err = records.Send(ctx, out, func(n int) { _ = bar.Add(n) })
		_ = bar.Finish()
		if err == nil && !*noEnd && records.Count > 0 {
			err = names.WriteEnd(ctx, client)
		}
		if err != nil {
			return err
		}
		fmt.Fprintf(stderr, "records:   %d read = %d sent to %s + %d rejected\n", records.Count+records.BadRows, records.Sent, names.Records, records.BadRows)
		if records.Count > 0 {
			fmt.Fprintf(stderr, "times:     %s\n", records.Span(reading.tables.zone.Location))
		}
		return nil
	}
	return cmd
}
