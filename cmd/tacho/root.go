package main

import "github.com/spf13/cobra"

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "tacho",
		Short: "Dangerous-driving offences and hourly accident risk from tachograph records",
		Long: `Tachostream finds dangerous-driving offences in tachograph records, counts them
by zone and hour, and forecasts accident risk. Start with 'tacho demo'.

Every flag is also a TACHO_* variable and a key of the --config file, in that
order of precedence: --speed-limit is TACHO_SPEED_LIMIT and speed-limit.`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return applySettings(cmd) },
	}
	root.PersistentFlags().String("config", "", "YAML `file` of settings, keyed by flag name")
	dataset := newGroup("dataset", "Make and inspect the datasets that models train on")
	dataset.AddCommand(newDatasetBuildCommand(), newDatasetExportCommand(), newImportCommand(), newInfoCommand())
	root.AddCommand(
		dataset,
		newCorrelateCommand(),
		newDemoCommand(),
		newDetectCommand(),
		newDoctorCommand(),
		newEraseCommand(),
		newEvaluateCommand(),
		newForecastCommand(),
		newModelCommand(),
		newReplayCommand(),
		newReportCommand(),
		newRunCommand(),
		newSimulateCommand(),
		newStatusCommand(),
		newTailCommand(),
		newTrainCommand(),
		newVersionCommand(),
	)
	return root
}

// newGroup returns a command that only holds others.
func newGroup(name, summary string) *cobra.Command {
	return &cobra.Command{
		Use:   name,
		Short: summary,
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return usageErrorf("'%s' needs a subcommand", cmd.CommandPath())
		},
	}
}
