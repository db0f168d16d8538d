package main

import (
	"cmp"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tachostream/aggregate"
	"tachostream/detect"
	"tachostream/internal/filerun"
	"tachostream/internal/fileset"
	"tachostream/internal/progress"
	"tachostream/internal/roads"
)

// fileRun is what the commands that run the detector over files share.
type fileRun struct {
	rules   *ruleFlags
	reading *recordFlags
	zoning  *zoneFlags
	roading *roadFlags
	rejects *rejectList
	minTrip time.Duration

	// These are set by prepare. Zones and roads may be nil.
	config detect.Config
	zones  *aggregate.Zones
	roads  *roads.Network
}

func addFileRunFlags(flags *pflag.FlagSet) *fileRun {
	r := &fileRun{rules: addRuleFlags(flags), reading: addRecordFlags(flags), zoning: addZoneFlags(flags), roading: addRoadFlags(flags), rejects: addRejectsFlag(flags)}
	flags.DurationVar(&r.minTrip, "min-trip", 0, "leave out trips shorter than this, such as 2m")
	return r
}

func (r *fileRun) location() *time.Location { return r.reading.tables.zone.Location }

// prepare checks the flags and the paths of --out, and loads the zones and roads.
func (r *fileRun) prepare(notes io.Writer, inputs []string, outputs ...string) (err error) {
	if r.minTrip < 0 {
		return usageErrorf("--min-trip cannot be negative; give a time such as 2m")
	}
	r.config, err = r.rules.config()
	inputs = append([]string{r.zoning.source, r.roading.path, r.rules.rules}, inputs...)
	for _, path := range outputs {
		if err = cmp.Or(err, checkOutput("out", path, inputs)); err == nil && path != "" && path == r.rejects.path {
			err = usageErrorf("--out and --rejects are both %s; name two files", path)
		}
	}
	if err := cmp.Or(err, checkOutput("rejects", r.rejects.path, inputs)); err != nil {
		return err
	}
	if r.zones, err = r.zoning.load(notes); err != nil {
		return err
	}
	r.roads, err = r.roading.load(notes, &r.config)
	return err
}

// judge runs the detector over files, and prints their notes, bad rows and books.
// A second call of newSink voids what the first sink was given.
func (r *fileRun) judge(cmd *cobra.Command, paths []string, newSink func() detect.Sink) (*filerun.Report, error) {
	ctx, stderr := cmd.Context(), cmd.ErrOrStderr()
	files, err := fileset.Open(ctx, paths, cmd.InOrStdin())
	if err != nil {
		return nil, err
	}
	defer files.Close()
	bar, passes := progress.Bytes(stderr, "reading", max(files.Size(), 1)), 0
	report, err := filerun.Run(ctx, filerun.Job{
		Files: files, Reading: r.reading.options(), Config: r.config, MinTrip: r.minTrip,
		BadRow: r.rejects.add, Progress: func(n int) { _ = bar.Add(n) },
		NewSink: func() detect.Sink {
			if passes++; passes > 1 {
				bar.Reset()
				bar.Describe("sorting")
			}
			r.rejects.reset()
			return newSink()
		},
	})
	_ = bar.Finish()
	report.Print(stderr)
	if err := cmp.Or(err, r.rejects.save()); err != nil {
		return nil, err
	}
	report.PrintBooks(stderr, r.location())
	return report, nil
}
