package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/forecaster"
	"tachostream/internal/history"
	"tachostream/internal/holidays"
	"tachostream/internal/table"
)

func newDatasetExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export --out FILE",
		Short: "Make a dataset from what a running system has gathered",
		Long: `Export reads traffic.hourly, traffic.accidents and weather.hourly from their
start. Give it the --zones, --tz and --accident-delay that the service has.`,
		Example: "  tacho dataset export --kafka localhost:9092 --zones seoul.geojson --out seoul.dataset",
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	var config forecaster.Config
	servers, zoning, zone := addKafkaFlags(flags), addZoneFlags(flags), addTimeZone(flags)
	calendars := flags.StringSlice("holidays", nil, holidaysUsage)
	flags.DurationVar(&config.AccidentDelay, "accident-delay", 0, accidentDelayUsage)
	from := flags.String("from", "", "first `day`, as in 2018-09-01 (default: that of the first accident or hour)")
	to := flags.String("to", "", "last `day` (default: that of the last accident or hour)")
	out := flags.StringP("out", "o", "", "`file` to save the dataset as")
	_ = cmd.MarkFlagRequired("out") // it has just been added
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		span := history.Files{Table: table.Options{Location: zone.Location}}
		if err := setDays(&span, *from, *to); err != nil {
			return err
		}
		config.Topics, config.Location, config.Log = servers.names(), zone.Location, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		if _, config.Zones, err = loadModelAndZones("", zoning, cmd.ErrOrStderr()); err != nil {
			return err
		}
		if config.Holidays, err = holidays.Open(*calendars, span.Table); err != nil {
			return err
		}
		if config.Kafka, err = servers.connectKafka(cmd.Context(), config.Log); err != nil {
			return err
		}
		defer config.Kafka.Close()
		dataset, summary, err := forecaster.Export(cmd.Context(), config, span.From, span.Until)
		if err != nil {
			return err
		}
		dataset.ZoneSource = cmp.Or(dataset.ZoneSource, filepath.Base(zoning.source))
		if err := dataset.Save(*out); err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "accidents: %s\n", summary)
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d zones, %d hours from %s, of which %d have counts and %d are settled\n",
			*out, len(dataset.Zones), dataset.Hours(), dataset.Time(0).Format(time.RFC3339), summary.CountHours, dataset.SettledHours())
		return err
	}
	return cmd
}
