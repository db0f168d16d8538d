package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/history"
	"tachostream/internal/report"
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
	run, feeds := addFileRunFlags(flags), addFeedFlags(flags)
	lists := &fileLists{flags: flags}
	accidentFiles := lists.add("accidents", "`files`, folders or archives of accidents")
	recordFiles := lists.add("records", "`files`, folders or archives of tachograph records")
	weatherFiles := lists.add("weather", "`files`, folders or archives of hourly weather")
	staticFiles := lists.add("static", "`files` of zone features; poi=, road= or demographic= in front names their group")
	var files history.Files
	flags.StringSliceVar(&files.Holidays, "holidays", nil, "`country` code, file of dates, or none (default: the country of --tz)")
	from := flags.String("from", "", "first `day`, as in 2018-09-01 (default: that of the first accident or record)")
	to := flags.String("to", "", "last `day` (default: that of the last accident or record)")
	out := flags.StringP("out", "o", "", "`file` to save the dataset as")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		stderr := cmd.ErrOrStderr()
		if err := lists.claim(args); err != nil {
			return err
		}
		files.Accidents, files.Weather, files.Static = accidentFiles.paths, weatherFiles.paths, staticFiles.paths
		files.AccidentColumns, files.WeatherColumns = feeds.accidents, feeds.weather
		files.Table, files.Note = run.reading.tables.options(), func(note string) { fmt.Fprintln(stderr, note) }
		switch hasZones, hasRoads := run.zoning.source != "", run.roading.path != ""; {
		case len(files.Accidents) == 0:
			return usageErrorf("name the files of accidents with --accidents")
		case *out == "":
			return usageErrorf("name the file to save the dataset as with --out")
		case !hasZones && !hasRoads && len(recordFiles.paths) > 0:
			return usageErrorf("--records need --zones (a boundary file, or h3:7) or --roads")
		case !hasZones && hasRoads && len(files.Static)+len(files.Holidays) > 0:
			return usageErrorf("--static and --holidays need --zones; with --roads alone the dataset is one of roads")
		}
		if err := cmp.Or(feeds.check(), setDays(&files, *from, *to)); err != nil {
			return err
		}
		if err := run.prepare(stderr, slices.Concat(files.Accidents, files.Weather, files.Static, files.Holidays, recordFiles.paths), *out); err != nil {
			return err
		}
		files.Zones, files.Roads = run.zones, run.roads
		if len(recordFiles.paths) > 0 {
			files.Records = func(newSink func() detect.Sink) error {
				report, err := run.judge(cmd, recordFiles.paths, newSink)
				if err == nil {
					report.PrintWarnings(stderr)
				}
				return err
			}
		}
		if files.Zones == nil && files.Roads != nil {
			return buildRoadDataset(cmd, &files, *out)
		}
		return buildZoneDataset(cmd, &files, run.zoning.source, *out)
	}
	return cmd
}

func buildZoneDataset(cmd *cobra.Command, files *history.Files, zoneSource, out string) error {
	d, summary, err := files.Build(cmd.Context())
	if err != nil {
		return err
	}
	d.ZoneSource = cmp.Or(d.ZoneSource, filepath.Base(zoneSource))
	if err := d.Save(out); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d zones, %d hours from %s, %d accidents, total risk %d\n",
		out, len(d.Zones), d.Hours(), d.Time(0).Format(time.RFC3339), summary.Counted, summary.Risk)
	return err
}

func buildRoadDataset(cmd *cobra.Command, files *history.Files, out string) error {
	d, err := files.BuildRoads(cmd.Context())
	if err != nil {
		return err
	}
	if err := d.Save(out); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", out, report.SummariseRoads(d))
	return err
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
