package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"tachostream/internal/correlate"
	"tachostream/internal/report"
	"tachostream/predict"
)

func newCorrelateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "correlate",
		Short: "Measure how offences and accidents go together",
		Long: `Prints the Pearson correlation, with its p-value, of each kind of offence with
accidents: across zones, across the hours of the day, and from one hour to the next.`,
		Example: "  tacho correlate --data seoul.dataset --report seoul.html",
		Args:    cobra.NoArgs,
	}
	data := addDatasetFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object")
	page := cmd.Flags().String("report", "", "also write an HTML page with plots to this `file`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkOutput("report", *page, []string{*data}); err != nil {
			return err
		}
		d, err := predict.LoadDataset(*data)
		if err != nil {
			return err
		}
		result, err := correlate.Offences(d)
		if err != nil {
			return fmt.Errorf("%s: %w", *data, err)
		}
		if *asJSON {
			err = printIndentedJSON(cmd.OutOrStdout(), result)
		} else {
			err = report.WriteCorrelationText(cmd.OutOrStdout(), result)
		}
		if err != nil || *page == "" {
			return err
		}
		return report.SaveCorrelationPage(*page, result)
	}
	return cmd
}
