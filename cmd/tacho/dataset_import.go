package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"tachostream/internal/published"
	"tachostream/internal/report"
	"tachostream/predict"
)

func newImportCommand() *cobra.Command {
	var city string
	var year int
	mgtar := importCommand(&cobra.Command{
		Use:   "mg-tar DIR",
		Short: "Read one city and year from the MG-TAR repository",
		Long: `Reads September of one city and year from a checkout of github.com/kaist-dmlab/MG-TAR.
Only the risk file is needed; other files that are absent are named and left out.`,
		Example: "  tacho dataset import mg-tar MG-TAR --city Seoul --year 2018 --out seoul.dataset",
	}, func(dir string) (*predict.Dataset, []string, error) { return published.MGTAR(dir, city, year) })
	mgtar.Flags().StringVar(&city, "city", "Seoul", "`name` of the city, as in the file names")
	mgtar.Flags().IntVar(&year, "year", 2018, "`year` of the data")

	group := newGroup("import", "Make a dataset from a paper's published data")
	group.AddCommand(mgtar, importCommand(&cobra.Command{
		Use:   "gsnet DIR",
		Short: "Read the GSNet benchmark's 20×20 grid",
		Long: `Reads the GSNet benchmark from three tables in a folder:

  hours.csv         hour, holiday, temperature_k, weather
  cells.csv         hour, row, col, risk, inflow, outflow (rows of zeros may be left out)
  scored-cells.csv  row, col`,
		Example: "  tacho dataset import gsnet chicago-2016 --out chicago.dataset",
	}, published.GSNet))
	return group
}

func importCommand(cmd *cobra.Command, read func(dir string) (*predict.Dataset, []string, error)) *cobra.Command {
	out := cmd.Flags().StringP("out", "o", "", "dataset `file` to write")
	_ = cmd.MarkFlagRequired("out") // it has just been added
	cmd.Args = oneArg("the folder that holds the published files")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkOutput("out", *out, nil); err != nil {
			return err
		}
		d, notes, err := read(args[0])
		if err != nil {
			return err
		}
		for _, note := range notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
		}
		if err := d.Save(*out); err != nil {
			return err
		}
		summary := report.Summarise(d)
		fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s: %d zones, %d hours, total risk %.0f\n", *out, summary.Zones, summary.Hours, summary.TotalRisk)
		return nil
	}
	return cmd
}
