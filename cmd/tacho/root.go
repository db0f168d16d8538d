package main

import (
	"strings"

	"github.com/spf13/cobra"
)

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "tacho",
		Short: "Dangerous-driving offences and hourly accident risk from tachograph records",
		Long: `Tachostream finds dangerous-driving offences in tachograph records, counts them
by zone and hour, and forecasts accident risk. Start with 'tacho demo'.

Every flag is also a TACHO_* variable and a key of the --config file, in that
order of precedence: --speed-limit is TACHO_SPEED_LIMIT and speed-limit.`,
		Version:           describeBuild(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return applySettings(cmd) },
	}
	root.SetVersionTemplate("tacho {{.Version}}\n")
	root.Flags().Bool("version", false, "name this build")
	root.PersistentFlags().String("config", "", "YAML `file` of settings, keyed by flag name")
	dataset := newGroup("dataset", "Make and inspect the datasets that models train on")
	dataset.AddCommand(newDatasetBuildCommand(), newDatasetExportCommand(), newImportCommand(), newInfoCommand())
	addSection(root, "Try it", newDemoCommand(), newSimulateCommand())
	addSection(root, "Files, with no servers", newDetectCommand(), newReportCommand())
	addSection(root, "The service", newRunCommand(), newReplayCommand(), newTailCommand(), newStatusCommand(), newEraseCommand(), newModelCommand())
	addSection(root, "Forecasting", dataset, newTrainCommand(), newEvaluateCommand(), newForecastCommand(), newCorrelateCommand())
	root.AddCommand(newDoctorCommand(), newVersionCommand())
	root.SetFlagErrorFunc(explainFlag)
	useFlagSections(root)
	return root
}

// addSection lists commands under a heading in the help.
func addSection(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}

// newGroup returns a command that only holds others.
func newGroup(name, summary string) *cobra.Command {
	return &cobra.Command{Use: name, Short: summary, Args: cobra.NoArgs, RunE: needSubcommand}
}

func needSubcommand(cmd *cobra.Command, _ []string) error {
	var names []string
	for _, child := range cmd.Commands() {
		names = append(names, child.Name())
	}
	return usageErrorf("'%s' needs a subcommand: %s", cmd.CommandPath(), strings.Join(names, ", "))
}

// addBuiltins adds Cobra's help and completion. Left to themselves, they
// answer a wrong call with their help and status 0.
func addBuiltins(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "completion":
			cmd.RunE = needSubcommand
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		}
	}
}
