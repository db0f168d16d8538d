package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/modellog"
	"tachostream/predict"
)

func newModelCommand() *cobra.Command {
	group := newGroup("model", "See and change the model that a running service forecasts with")
	group.AddCommand(modelCommand(&cobra.Command{
		Use:     "list",
		Short:   "List the models that have served or been tried",
		Example: "  tacho model list --kafka localhost:9092",
		Args:    cobra.NoArgs,
	}, func(cmd *cobra.Command, log *modellog.Log, _ []string) error {
		return printModelEvents(cmd.OutOrStdout(), log.Events)
	}), modelCommand(&cobra.Command{
		Use:   "use FILE|ID",
		Short: "Put a model file, or an earlier model, in force",
		Long: `Use takes effect with the next forecast, and needs no restart. If the model does
not fit the service's zones, the service logs that and ranks zones by offences
until you roll back.`,
		Example: "  tacho model use seoul.model --kafka localhost:9092",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one model: a file from 'tacho train', or an id from 'tacho model list'")
			}
			return nil
		},
	}, func(cmd *cobra.Command, log *modellog.Log, args []string) (err error) {
		var model *predict.Model
		if _, missing := os.Stat(args[0]); missing == nil {
			model, err = predict.LoadModel(args[0])
		} else if model, err = log.Load(cmd.Context(), args[0]); err != nil {
			err = fmt.Errorf("there is no file of that name, and %w", err)
		}
		if err != nil {
			return err
		}
		return log.Record(cmd.Context(), modellog.Chosen, model, nil)
	}), modelCommand(&cobra.Command{
		Use:     "rollback",
		Short:   "Return to the model that was in force before",
		Example: "  tacho model rollback --kafka localhost:9092",
		Args:    cobra.NoArgs,
	}, func(cmd *cobra.Command, log *modellog.Log, _ []string) error { return log.RollBack(cmd.Context()) }))
	return group
}

func modelCommand(cmd *cobra.Command, act func(*cobra.Command, *modellog.Log, []string) error) *cobra.Command {
	servers := addKafkaFlags(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		kafka, err := servers.connectKafka(cmd.Context(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		if err != nil {
			return err
		}
		defer kafka.Close()
		log := modellog.New(kafka, servers.names())
		if err := log.CatchUp(cmd.Context()); err != nil {
			return fmt.Errorf("%w; check --prefix, or start 'tacho run' first", err)
		}
		if err := act(cmd, log, args); err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "In force: %s\n", cmp.Or(log.Current(), "no model"))
		return err
	}
	return cmd
}

func printModelEvents(to io.Writer, events []modellog.Event) error {
	columns := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	for _, event := range events {
		fmt.Fprintf(columns, "%s\t%s\t%s", event.At.Format(time.RFC3339), event.Action, cmp.Or(event.ModelID, "no model"))
		if t := event.Trial; t != nil {
			fmt.Fprintf(columns, "\tdeviance %.4f against %.4f of %s", t.Deviance, t.RivalDeviance, t.Rival)
		}
		fmt.Fprintln(columns)
	}
	return columns.Flush()
}
