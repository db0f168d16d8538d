package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"tachostream/internal/topics"
	"tachostream/stream"
)

func newTailCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tail TOPIC",
		Short: "Print a topic's values from the start",
		Long: `Prints the value of each committed message of a topic, one to a line, from the
start, and then waits for more. Order holds within a partition only. The control
messages of dtg.records and the deletions of a compacted topic are left out.

The topics are dtg.records, dtg.offences, dtg.trips, dtg.rejects, traffic.hourly,
traffic.accidents, weather.hourly, risk.hourly and risk.roads.`,
		Example: `  tacho tail dtg.offences --kafka localhost:9092
  tacho tail risk.hourly --data-dir ./tacho-data --exit`,
		Args: cobra.ExactArgs(1),
	}
	servers := addKafkaFlags(cmd.Flags())
	exit := cmd.Flags().Bool("exit", false, "stop at the topic's present end")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		client, err := servers.connectKafka(ctx, log)
		if err != nil {
			return err
		}
		defer client.Close()
		topic := servers.names().Resolve(args[0])
		if *exit {
			err = topics.Print(ctx, client.Scan, topic, cmd.OutOrStdout())
		} else if err = topics.Print(ctx, client.Follow, topic, cmd.OutOrStdout()); errors.Is(err, context.Canceled) {
			return nil // a signal is the only way to stop following
		}
		if errors.Is(err, stream.ErrNoTopic) {
			return fmt.Errorf("%w; check the name and --prefix, or start 'tacho run', which creates its topics", err)
		}
		return err
	}
	return cmd
}
