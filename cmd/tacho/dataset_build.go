package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"tachostream/aggregate"
	"tachostream/internal/accidents"
	"tachostream/internal/filerun"
	"tachostream/internal/history"
	"tachostream/internal/progress"
	"tachostream/internal/recordfile"
	"tachostream/internal/weather"
)

func newDatasetBuildCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "build --zones Z --accidents FILE... [--records FILE...] --out FILE",
		Short: "Make a dataset from your own accidents, records and weather",
		Long: `Places accidents in zones and hours, and adds what else you have: the offences
and traffic of tachograph records, weather, holidays and features of the zones.

Accident files may be canonical, Korean (road authority or TAAS), British
(STATS19) or from New York. Without --zones, the zones are those that the
accidents name. What was read, assumed and left out goes to standard error.
docs/datasets.md has the details.

With --roads and without --zones it makes a dataset of roads, for the model
sst-gcn: see docs/road-risk.md.`,
		Example: `  tacho dataset build --zones seoul.geojson --accidents 2017.csv 2018.csv --weather asos.csv --out seoul.dataset
  tacho dataset build --zones h3:7 --accidents stats19.csv --tz Europe/London --out leeds.dataset
  tacho dataset build --roads leeds.geojson --accidents stats19.csv --tz Europe/London --out roads.dataset
  tacho dataset build --zones korea.zip --zone-filter 'code=11*' --accidents taas.xlsx --records dtg/ --out seoul.dataset`,
		Args: cobra.ArbitraryArgs,
	}
	flags := cmd.Flags()
	rules, reading, zoning, roading := addRuleFlags(flags), addRecordFlags(flags), addZoneFlags(flags), addRoadFlags(flags)
	lists := &fileLists{flags: flags}
	accidentFiles := lists.add("accidents", "`files` of accidents")
	recordFiles := lists.add("records", "`files` or folders of tachograph records")
	weatherFiles := lists.add("weather", "`files` of hourly weather")
	staticFiles := lists.add("static", "`files` of zone features; poi=, road= or demographic= in front names their group")
	var files history.Files
	flags.StringSliceVar(&files.Holidays, "holidays", nil, "`country` code, file of dates, or none (default: the country of --tz)")
	flags.StringToStringVar(&files.AccidentColumns, "accident-column", nil, "read an accident's field from a column, as in `killed=deaths`")
	flags.StringToStringVar(&files.WeatherColumns, "weather-column", nil, "read a weather field from a column, as in `precipitation=prcp`")
	from := flags.String("from", "", "first `day`, as in 2018-09-01 (default: that of the first accident or record)")
	to := flags.String("to", "", "last `day` (default: that of the last accident or record)")
	minTrip := flags.Duration("min-trip", 0, "leave out trips shorter than this, such as 2m")
	out := flags.StringP("out", "o", "", "`file` to save the dataset as")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
		if err := lists.claim(args); err != nil {
			return err
		}
		files.Accidents, files.Weather, files.Static = accidentFiles.paths, weatherFiles.paths, staticFiles.paths
		files.Table, files.Note = reading.tables.options(), func(note string) { fmt.Fprintln(stderr, note) }
		switch {
		case len(files.Accidents) == 0 || *out == "":
			return usageErrorf("--accidents and --out are required")
		case zoning.source == "" && roading.path == "" && len(recordFiles.paths) > 0:
			return usageErrorf("--records need --zones (a boundary file, or h3:7) or --roads")
		case zoning.source == "" && roading.path != "" && len(files.Static)+len(files.Holidays) > 0:
			return usageErrorf("--static and --holidays need --zones; with --roads alone the dataset is one of roads")
		case *minTrip < 0:
			return usageErrorf("--min-trip cannot be negative")
		}
		if err := accidents.CheckColumns(files.AccidentColumns); err != nil {
			return usageErrorf("--accident-column: %w", err)
		}
		if err := weather.CheckColumns(files.WeatherColumns); err != nil {
			return usageErrorf("--weather-column: %w", err)
		}
		config, err := rules.config()
		inputs := slices.Concat(files.Accidents, files.Weather, files.Static, recordFiles.paths, []string{zoning.source, roading.path})
		if err := cmp.Or(err, setDays(&files, *from, *to), checkOutput("out", *out, inputs)); err != nil {
			return err
		}
		if files.Zones, err = zoning.load(stderr); err != nil {
			return err
		}
		if files.Roads, err = roading.load(stderr, &config); err != nil {
			return err
		}
		var readRecords recordRunner
		if len(recordFiles.paths) > 0 {
			readRecords = func(run func(context.Context, filerun.Job) (*filerun.Report, error)) error {
				records, err := recordfile.Open(ctx, recordFiles.paths, cmd.InOrStdin())
				if err != nil {
					return err
				}
				defer records.Close()
				bar := progress.Bytes(stderr, "reading records", max(records.Size(), 1))
				job := filerun.Job{Files: records, Reading: reading.options(), Config: config, MinTrip: *minTrip, Progress: func(n int) { _ = bar.Add(n) }}
				report, err := run(ctx, job)
				_ = bar.Finish()
				report.Print(stderr)
				if err == nil {
					report.PrintBooks(stderr, files.Table.Location)
					report.PrintWarnings(stderr)
				}
				return err
			}
		}
		if files.Zones == nil && files.Roads != nil {
			return buildRoadDataset(cmd, &files, readRecords, *out)
		}
		if readRecords != nil {
			files.Count = func() (hours []aggregate.Hour, err error) {
				err = readRecords(func(ctx context.Context, job filerun.Job) (report *filerun.Report, err error) {
					hours, report, err = history.CountFiles(ctx, job, files.Zones)
					return report, err
				})
				return hours, err
			}
		}
		dataset, summary, err := files.Build()
		if err != nil {
			return err
		}
		dataset.ZoneSource = cmp.Or(dataset.ZoneSource, filepath.Base(zoning.source))
		if err := dataset.Save(*out); err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d zones, %d hours from %s, %d accidents, total risk %d\n",
			*out, len(dataset.Zones), dataset.Hours(), dataset.Time(0).Format(time.RFC3339), summary.Counted, summary.Risk)
		return err
	}
	return cmd
}

// setDays reads --from and --to, which includes its day.
func setDays(files *history.Files, from, to string) (err error) {
	if from != "" {
		if files.From, err = time.ParseInLocation(time.DateOnly, from, files.Table.Location); err != nil {
			return usageErrorf("--from %q is not a day such as 2018-09-01", from)
		}
	}
	if to != "" {
		last, err := time.ParseInLocation(time.DateOnly, to, files.Table.Location)
		if err != nil || last.Before(files.From) {
			return usageErrorf("--to %q is not a day such as 2018-09-30, on or after --from", to)
		}
		files.Until = last.AddDate(0, 0, 1)
	}
	return nil
}
