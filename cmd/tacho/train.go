package main

import (
	"fmt"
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
	out := cmd.Flags().String("out", "", "model `file` to write")
	_ = cmd.MarkFlagRequired("out") // it has just been added
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if training.forRoads(cmd, *data, "") {
			return trainOnRoads(cmd, training, *data, *out)
		}
		if err := training.options.Check(); err != nil {
			return usageError{err}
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
			return err
		}
		if err := model.Save(*out); err != nil {
			return err
		}
		for _, note := range model.Notes() {
			fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s: model %s for %d zones, trained in %.1f s\n", *out, model.ID(), len(d.Zones), time.Since(began).Seconds())
		return nil
	}
	return cmd
}
