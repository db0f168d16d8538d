package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/service"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a deployment's books and how far it has got",
		Long: `Status reads from Redis what has been committed: what became of every record,
each partition's offset and clock, and the newest closed hour and forecast.`,
		Example: `  tacho status                  # beside a plain 'tacho run'
  tacho status --redis redis://localhost --json`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	servers := addKafkaFlags(flags).addRedisFlags(flags)
	asJSON := flags.Bool("json", false, "print one JSON object")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		shards, err := servers.connectRedis(cmd.Context(), log)
		if err != nil {
			return err
		}
		defer shards.Close()
		ctx, cancel := context.WithTimeout(cmd.Context(), servers.connectTimeout)
		defer cancel()
		status, err := service.ReadStatus(ctx, shards)
		switch {
		case err != nil:
			return err
		case len(status.Partitions) == 0:
			return service.ErrNoDeployment
		case *asJSON:
			return printIndentedJSON(cmd.OutOrStdout(), status)
		}
		return printStatus(cmd.OutOrStdout(), status)
	}
	return cmd
}

func printStatus(to io.Writer, status service.Status) error {
	moment := func(t time.Time) string {
		if t.IsZero() {
			return "none"
		}
		return t.Format(time.RFC3339)
	}
	b := status.Books
	fmt.Fprintf(to, "%d records in = %d counted + %d idle + %d thinned + %d duplicate + %d rejected + %d pending; %d undecodable messages\n",
		b.In, b.Counted, b.Idle, b.Thinned, b.Duplicate, b.Rejected, b.Pending, b.Undecodable)
	fmt.Fprintf(to, "Newest closed hour: %s. Newest forecast: %s.\n\n", moment(status.ClosedHour), moment(status.ForecastHour))
	if s := status.Skill; s != nil {
		fmt.Fprintf(to, "Skill against the seasonal baseline: %+.1f%%, over %d settled hours.\n\n", 100*s.Skill, s.Hours)
	}
	columns := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "partition\toffset\tlag\tvehicles\tclock\tcommitted")
	for number, p := range status.Partitions {
		fmt.Fprintf(columns, "%d\t%d\t%d\t%d\t%s\t%s\n", number, p.Offset, p.Lag, p.Vehicles, moment(p.Clock), moment(p.CommittedAt))
	}
	return columns.Flush()
}
