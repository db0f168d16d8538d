package main

import (
	"cmp"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/filerun"
	"tachostream/internal/offencefile"
	"tachostream/internal/progress"
	"tachostream/internal/recordfile"
	"tachostream/internal/tempfile"
)

func newDetectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "detect FILE...",
		Short: "Find the offences in files of records, with no servers",
		Long: `Reads tachograph records and writes their offences to standard output, and a
summary to standard error.

A FILE is a statutory .TXT, a KTSA export, any CSV or .xlsx with a time and a
speed, or JSON; plain, gzipped or zipped; a folder of these; or - for standard
input. Rows may be in any order. A bad row is reported and counted, and the run
goes on. docs/input-files.md has the details.`,
		Example: `  tacho detect DTG-180913.TXT --speed-limit 50
  tacho detect exports/ --zones districts.geojson --out offences.csv
  tacho detect drive.csv --vehicle-type taxi --column speed=speed_mph --speed-unit mph`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	rules, reading, zoning, rejects := addRuleFlags(flags), addRecordFlags(flags), addZoneFlags(flags), addRejectsFlag(flags)
	roading := addRoadFlags(flags)
	formatName := flags.String("format", "", "output `format`: jsonl, csv or geojson (default: by the name of --out, else jsonl)")
	out := flags.StringP("out", "o", "", "`file` to write the offences to, in place of standard output")
	minTrip := flags.Duration("min-trip", 0, "leave out trips shorter than this, such as 2m")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
		format, err := chooseFormat(*formatName, *out)
		if err != nil {
			return err
		}
		if *minTrip < 0 {
			return usageErrorf("--min-trip cannot be negative")
		}
		if *out == "-" {
			*out = ""
		}
		config, err := rules.config()
		if err := cmp.Or(err, checkOutput("out", *out, args), checkOutput("rejects", rejects.path, args)); err != nil {
			return err
		}
		zones, err := zoning.load(stderr)
		if err != nil {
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

		// Offences wait here, since the last row may show that all must be sorted.
		var spool tempfile.Buffer
		defer spool.Close()
		var offences *offencefile.Writer
		bar := progress.Bytes(stderr, "reading", max(files.Size(), 1))
		report, err := filerun.Run(ctx, filerun.Job{
			Files: files, Reading: reading.options(), Config: config, MinTrip: *minTrip,
			BadRow: rejects.add, Progress: func(n int) { _ = bar.Add(n) },
			NewSink: func() detect.Sink {
				if offences != nil {
					bar.Reset()
					bar.Describe("sorting")
				}
				spool.Close()
				rejects.reset()
				offences = offencefile.NewWriter(&spool, format, zones)
				return offences
			},
		})
		_ = bar.Finish()
		report.Print(stderr)
		if err := cmp.Or(err, offences.Close(), rejects.save()); err != nil {
			return err
		}
		if *out != "" {
			err = saveSpool(&spool, *out)
		} else {
			err = copySpool(&spool, cmd.OutOrStdout())
		}
		report.PrintBooks(stderr, reading.tables.zone.Location)
		offences.PrintZones(stderr)
		report.PrintWarnings(stderr)
		return err
	}
	return cmd
}

func chooseFormat(name, out string) (offencefile.Format, error) {
	if name == "" {
		byName, _ := offencefile.ParseFormat(strings.ToLower(strings.TrimPrefix(filepath.Ext(out), ".")))
		return cmp.Or(byName, offencefile.JSONLines), nil
	}
	format, err := offencefile.ParseFormat(strings.ToLower(name))
	if err != nil {
		return "", usageErrorf("--format: %w", err)
	}
	return format, nil
}
