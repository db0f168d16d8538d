package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"tachostream/predict"
)

func newTrainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train",
		Short: "Train a model and save it",
		Long: `Trains a model on all settled hours of a dataset, for 'tacho run --model' and
'tacho forecast'. To learn how good it is, use 'tacho evaluate'.`,
		Example: "  tacho train --data seoul.dataset --model gcn-gru --out seoul.model",
		Args:    cobra.NoArgs,
	}
	data, training := addDatasetFlag(cmd), addTrainingFlags(cmd)
	out := cmd.Flags().StringP("out", "o", "", "model `file` to write")
	_ = cmd.MarkFlagRequired("out") // it has just been added
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkModelOutput(*out, *data); err != nil {
			return err
		}
		if training.forRoads(cmd, *data, "") {
			return trainOnRoads(cmd, training, *data, *out)
		}
		if err := training.options.Check(); err != nil {
			return training.explain(err)
		}
		d, err := predict.LoadDataset(*data)
		if err != nil {
			return err
		}
		options, stop, err := training.start(cmd)
		if err != nil {
			return err
		}
		began := time.Now()
		model, err := predict.Train(cmd.Context(), d, options)
		stop()
		if err != nil {
			return withHistoryRemedy(*data, err)
		}
		return saveModel(cmd, model, *out, fmt.Sprint(len(d.Zones), " zones"), began)
	}
	return cmd
}

// checkModelOutput is checkOutput, but allows a folder and one yet to be made.
func checkModelOutput(out, data string) error {
	if out == "" {
		return usageErrorf("--out is empty; name the model file to write")
	}
	if info, err := os.Stat(out); err == nil && info.IsDir() {
		return nil
	}
	if _, err := os.Stat(filepath.Dir(out)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return checkOutput("out", out, []string{data})
}

// trainedModel is a model of zones or of roads.
type trainedModel interface {
	ID() string
	Notes() []string
	Save(path string) error
}

func saveModel(cmd *cobra.Command, model trainedModel, out, subject string, began time.Time) error {
	if err := model.Save(out); err != nil {
		return err
	}
	for _, note := range model.Notes() {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s: model %s for %s, trained in %.1f s\n", out, model.ID(), subject, time.Since(began).Seconds())
	return nil
}
