package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/internal/topics"
	"tachostream/stream"
)

func newTailCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tail TOPIC",
		Short: "Print a topic's values from the start",
		Long: `Tail prints the value of each committed message of a topic, one to a line, from
the start, and then waits for more. Order holds within a partition only. Control
messages of dtg.records and the deletions of a compacted topic are left out.

The topics are:
  ` + strings.Join(topics.Public(), "\n  "),
		Example: `  tacho tail dtg.offences --kafka localhost:9092
  tacho tail risk.hourly --data-dir ./tacho-data --exit`,
		ValidArgs: topics.Public(),
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one topic, such as dtg.offences")
			}
			return nil
		},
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
			return fmt.Errorf("%w; %s", err, topicRemedy(args[0]))
		}
		return err
	}
	return cmd
}

func topicRemedy(topic string) string {
	switch meant := nearest(topic, topics.Public()); meant {
	case "":
		return "'tacho tail --help' lists the topics"
	case topics.New("").Pseudonymous:
		return "'tacho run' creates " + meant + " only if it has --pseudonym-key-file"
	case topic:
		return "check --prefix, or start 'tacho run', which creates its topics"
	default:
		return "did you mean " + meant + "?"
	}
}
