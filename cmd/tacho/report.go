package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/filerun"
	"tachostream/internal/fleetreport"
	"tachostream/internal/page"
	"tachostream/internal/progress"
	"tachostream/internal/recordfile"
	"tachostream/internal/scorecard"
	"tachostream/internal/tempfile"
)

func newReportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report FILE...",
		Short: "Turn files of records into an HTML report and CSV, with no servers",
		Long: `Reads the same files as detect, and writes one HTML file that needs no network:
scorecards by vehicle, driver and day, offences by kind and hour, the worst
offences with their evidence, and what could not be judged.

Three CSV files go beside it. For report.html they are report-vehicles.csv and
report-drivers.csv, with a scorecard for each day, and report-offences.csv.
With --out - the HTML goes to standard output, and no CSV is written.`,
		Example: `  tacho report DTG-180913.TXT --speed-limit 50
  tacho report exports/ --zones districts.geojson --lang ko --out march.html`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	rules, reading, zoning, rejects := addRuleFlags(flags), addRecordFlags(flags), addZoneFlags(flags), addRejectsFlag(flags)
	roading, scoring := addRoadFlags(flags), addScoringFlags(flags)
	out := flags.StringP("out", "o", "report.html", "HTML `file` to write")
	language := flags.String("lang", "en", "`language` of the report: en or ko")
	minTrip := flags.Duration("min-trip", 0, "leave out trips shorter than this, such as 2m")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
		if _, err := page.Words(*language); err != nil {
			return usageErrorf("--lang: %w", err)
		}
		if *minTrip < 0 {
			return usageErrorf("--min-trip cannot be negative")
		}
		config, err := rules.config()
		paths, pathErr := reportPaths(*out, args)
		if err := cmp.Or(err, pathErr, checkOutput("rejects", rejects.path, args)); err != nil {
			return err
		}
		options := fleetreport.Options{Location: reading.tables.zone.Location}
		if options.Scoring, err = scoring.scoring(); err != nil {
			return err
		}
		if options.Zones, err = zoning.load(stderr); err != nil {
			return err
		}
		if _, err := roading.load(stderr, &config); err != nil {
			return err
		}
		files, err := recordfile.Open(ctx, args, cmd.InOrStdin())
		if err != nil {
			return err
		}
		defer files.Close()

		var offences tempfile.Buffer
		defer offences.Close()
		var found *fleetreport.Collector
		bar := progress.Bytes(stderr, "reading", max(files.Size(), 1))
		run, err := filerun.Run(ctx, filerun.Job{
			Files: files, Reading: reading.options(), Config: config, MinTrip: *minTrip,
			BadRow: rejects.add, Progress: func(n int) { _ = bar.Add(n) },
			NewSink: func() detect.Sink {
				if found != nil {
					bar.Reset()
					bar.Describe("sorting")
				}
				offences.Close()
				rejects.reset()
				found = fleetreport.NewCollector(options, &offences)
				return found
			},
		})
		_ = bar.Finish()
		run.Print(stderr)
		if err := cmp.Or(err, found.Close(), rejects.save()); err != nil {
			return err
		}
		run.PrintBooks(stderr, options.Location)
		run.PrintWarnings(stderr)

		writeHTML := func(w io.Writer) error { return found.WriteHTML(w, run, config.Rules.Name(), *language) }
		if paths == nil {
			return writeHTML(cmd.OutOrStdout())
		}
		err = cmp.Or(
			writeReportFile(paths[0], writeHTML),
			writeReportFile(paths[1], func(w io.Writer) error { return found.WriteCards(w, scorecard.ByVehicle) }),
			writeReportFile(paths[2], func(w io.Writer) error { return found.WriteCards(w, scorecard.ByDriver) }),
			saveSpool(&offences, paths[3]))
		if err == nil {
			fmt.Fprintf(stderr, "wrote:    %s\n", strings.Join(paths, ", "))
		}
		return err
	}
	return cmd
}

// reportPaths returns the HTML file and the CSV files of vehicles, drivers and offences, or nil for standard output.
func reportPaths(out string, inputs []string) ([]string, error) {
	extension := filepath.Ext(out)
	switch {
	case out == "-":
		return nil, nil
	case out == "" || strings.EqualFold(extension, ".csv"):
		return nil, usageErrorf("--out names the HTML file, such as report.html; the CSV files go beside it")
	}
	stem := strings.TrimSuffix(out, extension)
	paths := []string{out, stem + "-vehicles.csv", stem + "-drivers.csv", stem + "-offences.csv"}
	for _, path := range paths {
		if err := checkOutput("out", path, inputs); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

func writeReportFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	return cmp.Or(write(buffered), buffered.Flush(), file.Close())
}
