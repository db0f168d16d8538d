package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/fleetreport"
	"tachostream/internal/page"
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
		Args: needFiles,
	}
	flags := cmd.Flags()
	run, scoring := addFileRunFlags(flags), addScoringFlags(flags)
	out := flags.StringP("out", "o", "report.html", "HTML `file` to write")
	language := flags.String("lang", "en", "`language` of the report: en or ko")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		stderr := cmd.ErrOrStderr()
		if _, err := page.Words(*language); err != nil {
			return usageErrorf("--lang: %w", err)
		}
		paths, err := reportPaths(*out)
		if err != nil {
			return err
		}
		options := fleetreport.Options{Location: run.location()}
		if options.Scoring, err = scoring.scoring(); err != nil {
			return err
		}
		if err := run.prepare(stderr, args, paths...); err != nil {
			return err
		}
		options.Zones = run.zones

		var offences tempfile.Buffer
		defer offences.Close()
		var found *fleetreport.Collector
		report, err := run.judge(cmd, args, func() detect.Sink {
			offences.Close()
			found = fleetreport.NewCollector(options, &offences)
			return found
		})
		if err != nil {
			return err
		}
		report.PrintWarnings(stderr)
		if err := found.Close(); err != nil {
			return err
		}

		writeHTML := func(w io.Writer) error { return found.WriteHTML(w, report, run.config.Rules.Name(), *language) }
		if paths == nil {
			return writeHTML(cmd.OutOrStdout())
		}
		err = cmp.Or(
			writeFile(paths[0], writeHTML),
			writeFile(paths[1], func(w io.Writer) error { return found.WriteCards(w, scorecard.ByVehicle) }),
			writeFile(paths[2], func(w io.Writer) error { return found.WriteCards(w, scorecard.ByDriver) }),
			saveSpool(&offences, paths[3]))
		if err == nil {
			fmt.Fprintf(stderr, "wrote:    %s\n", strings.Join(paths, ", "))
		}
		return err
	}
	return cmd
}

// reportPaths returns the HTML file and the CSV files of vehicles, drivers and offences, or nil for standard output.
func reportPaths(out string) ([]string, error) {
	extension := filepath.Ext(out)
	switch {
	case out == "-":
		return nil, nil
	case out == "" || !slices.Contains([]string{"", ".html", ".htm"}, strings.ToLower(extension)):
		return nil, usageErrorf("--out names the HTML file, such as report.html; the CSV files go beside it")
	}
	stem := strings.TrimSuffix(out, extension)
	return []string{out, stem + "-vehicles.csv", stem + "-drivers.csv", stem + "-offences.csv"}, nil
}
