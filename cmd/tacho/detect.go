package main

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/detect"
	"tachostream/internal/offencefile"
	"tachostream/internal/tempfile"
)

func newDetectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "detect FILE...",
		Short: "Find the offences in files of records, with no servers",
		Long: `Reads tachograph records and writes their offences to standard output, and a
summary to standard error.

A FILE is a statutory .TXT, a KTSA export, any CSV or .xlsx with a time and a
speed, JSON, or Protobuf batches; plain, compressed or archived; a folder of
these; or - for standard input. Rows may be in any order. A bad row is reported
and counted, and the run goes on. docs/input-files.md has the details.`,
		Example: `  tacho detect DTG-180913.TXT --speed-limit 50
  tacho detect exports/ --zones districts.geojson --out offences.csv
  tacho detect drive.csv --vehicle-type taxi --column speed=speed_mph --speed-unit mph`,
		Args: needFiles,
	}
	flags := cmd.Flags()
	run := addFileRunFlags(flags)
	formatName := flags.String("format", "", "output `format`: jsonl, csv or geojson (default: by the name of --out, else jsonl)")
	out := flags.StringP("out", "o", "", "`file` to write the offences to, in place of standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		stderr := cmd.ErrOrStderr()
		if *out == "-" {
			*out = ""
		}
		format, err := chooseFormat(*formatName, *out)
		if err != nil {
			return err
		}
		if err := run.prepare(stderr, args, *out); err != nil {
			return err
		}
		// Offences wait here, since the last row may show that all must be sorted.
		var spool tempfile.Buffer
		defer spool.Close()
		var offences *offencefile.Writer
		report, err := run.judge(cmd, args, func() detect.Sink {
			spool.Close()
			offences = offencefile.NewWriter(&spool, format, run.zones)
			return offences
		})
		if err != nil {
			return err
		}
		offences.PrintZones(stderr)
		report.PrintWarnings(stderr)
		if err := offences.Close(); err != nil {
			return err
		}
		if *out != "" {
			return saveSpool(&spool, *out)
		}
		return copySpool(&spool, cmd.OutOrStdout())
	}
	return cmd
}

func chooseFormat(name, out string) (offencefile.Format, error) {
	if name == "" {
		extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(out), "."))
		if slices.Contains([]string{"xlsx", "xls", "tsv", "html", "shp", "parquet", "gz", "zip"}, extension) {
			return "", usageErrorf("--out %s: offences are not written as .%s; name a .jsonl, .csv or .geojson file, or use 'tacho report' for HTML", out, extension)
		}
		byName, _ := offencefile.ParseFormat(extension)
		return cmp.Or(byName, offencefile.JSONLines), nil
	}
	format, err := offencefile.ParseFormat(strings.ToLower(name))
	if err != nil {
		return "", usageErrorf("--format: %w", err)
	}
	return format, nil
}
