package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"tachostream/internal/progress"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

// trainingFlags choose a model and how it trains.
type trainingFlags struct {
	options predict.TrainOptions
	device  *deviceFlags
}

func addTrainingFlags(cmd *cobra.Command) *trainingFlags {
	flags := cmd.Flags()
	f := &trainingFlags{device: addDevice(flags)}
	flags.StringVar(&f.options.Model, "model", predict.DefaultModel, "`name` of the model: "+strings.Join(predict.Models(), ", ")+"; for roads, "+roadrisk.Name)
	flags.StringVar(&f.options.Preset, "preset", "default", "`name` of the model's sizes: default, or paper")
	flags.StringToStringVar(&f.options.Settings, "set", nil, "change a `setting=value` of the preset, such as epochs=10")
	flags.StringSliceVar(&f.options.Without, "without", nil, "leave out these `inputs` or parts of the model, such as offences,weather")
	flags.DurationVar(&f.options.AccidentDelay, "accident-delay", 0, "how late accident reports arrive, such as 168h")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "`number` that decides the starting weights and the order of samples")
	return f
}

// explain turns what is wrong with the options into a wrong call.
func (f *trainingFlags) explain(err error) error {
	if _, missing := os.Stat(f.options.Model); missing == nil && !slices.Contains(predict.Models(), f.options.Model) {
		return usageErrorf("%w. This command trains anew, so --model takes a name; 'tacho forecast' and 'tacho run' take a file", err)
	}
	return usageError{err}
}

// withHistoryRemedy adds what to do if a dataset of zones has too little history.
func withHistoryRemedy(data string, err error) error {
	if errors.Is(err, predict.ErrTooLittleHistory) {
		return fmt.Errorf("%s: %w. 'tacho dataset info' shows what it holds; build it from a longer span of accidents", data, err)
	}
	return err
}

// start opens the device and the progress bar. The caller calls stop.
func (f *trainingFlags) start(cmd *cobra.Command) (options predict.TrainOptions, stop func(), err error) {
	options = f.options
	if options.Device, err = f.device.open(); err != nil {
		return options, nil, err
	}
	var bar *progressbar.ProgressBar
	options.Progress = func(p predict.Progress) {
		if bar == nil {
			bar = progress.Steps(cmd.ErrOrStderr(), "training", int64(p.Runs*p.Epochs))
		}
		bar.Describe(fmt.Sprintf("training %s, validation loss %.4f", options.Model, p.ValidationLoss))
		_ = bar.Set((p.Run-1)*p.Epochs + p.Epoch) // a bar that cannot be drawn stops nothing
	}
	return options, func() {
		if bar != nil {
			_ = bar.Finish()
		}
		options.Device.Close()
	}, nil
}

// addDatasetFlag adds --data, which the command cannot do without.
func addDatasetFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().String("data", "", "dataset `file`, from 'tacho dataset build' or 'import'")
	_ = cmd.MarkFlagRequired("data") // it has just been added
	return path
}

func printIndentedJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
