package main

import (
	"strings"

	"github.com/spf13/cobra"

	"tachostream/internal/report"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

func newEvaluateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evaluate",
		Short: "Train on the past and score the future, beside the baselines",
		Long: `Trains a model on the early hours of a dataset and scores it on the late ones,
beside the baselines zero, ha, seasonal, linear and base-rate. Intervals come from
a bootstrap over the test days. Protocols and measures: docs/forecasting.md.`,
		Example: `  tacho evaluate --data city.dataset --report city.html
  tacho evaluate --data seoul.dataset --protocol mg-tar --seeds 5 --ablate --json
  tacho evaluate --data city.dataset --accident-delay 168h`,
		Args: cobra.NoArgs,
	}
	var options predict.EvaluateOptions
	data, training, flags := addDatasetFlag(cmd), addTrainingFlags(cmd), cmd.Flags()
	flags.StringVar(&options.Protocol, "protocol", predict.DefaultProtocol, "`name` of the split and its measures: "+strings.Join(predict.Protocols(), ", ")+"; for roads, "+roadrisk.Name)
	flags.IntVar(&options.Seeds, "seeds", 1, "`number` of times to train; the scores are their mean")
	flags.BoolVar(&options.Ablate, "ablate", false, "also score the model without each group of inputs and each of its parts")
	asJSON := flags.Bool("json", false, "print one JSON object")
	page := flags.String("report", "", "also write an HTML page with plots to this `file`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkOutput("report", *page, []string{*data}); err != nil {
			return err
		}
		if training.forRoads(cmd, *data, options.Protocol) {
			return evaluateOnRoads(cmd, training, *data, options, *asJSON, *page)
		}
		options.TrainOptions = training.options
		if err := options.Check(); err != nil {
			return training.explain(err)
		}
		d, err := predict.LoadDataset(*data)
		if err != nil {
			return err
		}
		var stop func()
		if options.TrainOptions, stop, err = training.start(cmd); err != nil {
			return err
		}
		evaluation, err := predict.Evaluate(cmd.Context(), d, options)
		stop()
		if err != nil {
			return withHistoryRemedy(*data, err)
		}
		if *asJSON {
			err = printIndentedJSON(cmd.OutOrStdout(), evaluation)
		} else {
			err = report.WriteEvaluationText(cmd.OutOrStdout(), evaluation)
		}
		if err != nil || *page == "" {
			return err
		}
		return report.SaveEvaluationPage(*page, evaluation)
	}
	return cmd
}
