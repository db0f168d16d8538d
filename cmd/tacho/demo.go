package main

import (
	"github.com/spf13/cobra"

	"tachostream/internal/demo"
	"tachostream/internal/embedded"
	"tachostream/internal/service"
	"tachostream/internal/topics"
)

const maxDemoVehicles = 10_000

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run everything on a simulated fleet; needs no file or server",
		Long: `Demo starts an embedded Kafka and Redis, simulates four weeks of a made-up city,
trains models of its districts and roads on them, and streams a simulated fleet
through the real pipeline on a fast clock. It keeps nothing on disk.

With --for it stops by itself, and fails unless it has read both offences and
forecasts from their topics.`,
		Example: `  tacho demo
  tacho demo --for 30s --listen 127.0.0.1:9000`,
		Args: cobra.NoArgs,
	}
	var config demo.Config
	flags := cmd.Flags()
	flags.DurationVar(&config.For, "for", 0, "how long to stream (default: until interrupted)")
	flags.IntVar(&config.Vehicles, "vehicles", 150, "`number` of vehicles")
	flags.Uint64Var(&config.Seed, "seed", 1, "`number` from which all chance follows")
	flags.Float64Var(&config.Pace, "pace", 360, "simulated `seconds` for each real one")
	process, device := addProcessFlags(flags, "warn"), addDevice(flags)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if config.For < 0 || !(config.Pace >= 1) || config.Vehicles < 2 || config.Vehicles > maxDemoVehicles {
			return usageErrorf("give --vehicles from 2 to %d, a --pace of 1 or more, and a --for that is not negative", maxDemoVehicles)
		}
		log, err := process.logger(cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		policy, err := process.access.policy(process.address)
		if err != nil {
			return err
		}
		if config.Device, err = device.open(); err != nil {
			return err
		}
		defer config.Device.Close()
		collectEarly()
		config.Out, config.Progress = cmd.OutOrStdout(), cmd.ErrOrStderr()
		inMemory := &serverFlags{layout: topics.Layout{Partitions: 1}}
		err = withServers(cmd.Context(), inMemory, process, policy, embedded.Options{Logger: log, MaxRetention: demo.LogRetention}, func(servers service.Servers) error {
			return demo.Run(cmd.Context(), config, servers)
		})
		if config.For > 0 {
			return err
		}
		return unlessInterrupted(cmd.Context(), err)
	}
	return cmd
}
