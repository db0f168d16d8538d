package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/fleet"
	"tachostream/internal/service"
)

func newEraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase",
		Short: "Erase a vehicle or a driver from the store",
		Long: `Erase removes a vehicle's or a driver's scorecards, offences, dismissals and
saved state from Redis, and waits until a running service has done so. Counts by
zone stay. Messages in Kafka stay until their topic's retention ends, and
records that are sent afterwards are stored as usual.`,
		Example: `  tacho erase --fleet acme --driver d-1042 --kafka localhost:9092 --redis redis://localhost
  tacho erase --vehicle bus-7 --data-dir tacho-data`,
		Args: cobra.NoArgs,
	}
	var erasure fleet.Erasure
	flags := cmd.Flags()
	flags.StringVar(&erasure.Fleet, "fleet", "", "`id` of the fleet, if its records name one")
	flags.StringVar(&erasure.Vehicle, "vehicle", "", "`id` of the vehicle to erase")
	flags.StringVar(&erasure.Driver, "driver", "", "`id` of the driver to erase")
	wait := flags.Duration("wait", time.Minute, "how long to wait for the service")
	servers := addKafkaFlags(flags).addRedisFlags(flags)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if (erasure.Vehicle == "") == (erasure.Driver == "") {
			return usageErrorf("give either --vehicle or --driver")
		}
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		kafka, err := servers.connectKafka(cmd.Context(), log)
		if err != nil {
			return err
		}
		defer kafka.Close()
		shards, err := servers.connectRedis(cmd.Context(), log)
		if err != nil {
			return err
		}
		defer shards.Close()
		ctx, cancel := context.WithTimeout(cmd.Context(), *wait)
		defer cancel()
		cards, err := service.Erase(ctx, kafka, shards, servers.names(), erasure)
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Erased, with %d daily scorecards.\n", cards)
		if cards == 0 {
			fmt.Fprintln(cmd.ErrOrStderr(), "The store had no scorecard of that id. If you expected some, check the id and --fleet.")
		}
		return nil
	}
	return cmd
}
