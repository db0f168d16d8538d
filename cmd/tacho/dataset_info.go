package main

import (
	"github.com/spf13/cobra"

	"tachostream/internal/report"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

func newInfoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "info DATASET",
		Short:   "Describe a dataset",
		Long:    "Prints a dataset's zones, hours and total risk, and how complete each of its series is.",
		Example: "  tacho dataset info seoul.dataset --json",
		Args:    oneArg("the dataset file"),
	}
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if roadrisk.IsDataset(args[0]) {
			return describeRoadDataset(cmd, args[0], *asJSON)
		}
		d, err := predict.LoadDataset(args[0])
		if err != nil {
			return err
		}
		if *asJSON {
			return printIndentedJSON(cmd.OutOrStdout(), report.Summarise(d))
		}
		return report.Summarise(d).WriteText(cmd.OutOrStdout())
	}
	return cmd
}
