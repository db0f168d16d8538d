package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"tachostream/internal/access"
	"tachostream/internal/embedded"
	"tachostream/internal/service"
)

const defaultDataDir = "tacho-data"

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the service: records in; offences, hours and forecasts out",
		Long: `Run reads dtg.records, publishes offences and trips, counts them by zone and
hour in Redis, and issues a forecast whenever an hour closes. Processes
with the same flags, --kafka and --redis among them, share the work.

Without --kafka and --redis it starts both inside the process, and keeps their
data in --data-dir (default ` + defaultDataDir + `). Without --zones it uses ` + defaultZones + `. Without
--model it ranks zones by their offences.`,
		Example: `  tacho run
  tacho run --kafka localhost:9092 --redis redis://localhost --zones seoul.geojson --model seoul.model
  tacho run --clock event --prefix backfill. --vehicle-type bus --speed-limit 50`,
		Args: noArgs("send it files with 'tacho replay'"),
	}
	flags := cmd.Flags()
	deployment, servers, process := addDeploymentFlags(flags), addServiceFlags(flags), addProcessFlags(flags, "info")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		log, err := process.logger(cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		collectEarly()
		options, release, err := deployment.load(noteLogger{log}, servers)
		if err != nil {
			return err
		}
		defer release()
		var policy access.Policy
		if slices.Contains(options.Roles, service.RoleWeb) {
			if policy, err = process.access.policy(process.address); err != nil {
				return err
			}
		}
		if len(servers.kafka) == 0 {
			servers.dataDir = cmp.Or(servers.dataDir, defaultDataDir)
		}
		err = withServers(cmd.Context(), servers, process, policy, embedded.Options{Logger: log}, func(connected service.Servers) error {
			running, err := service.New(cmd.Context(), options, connected)
			if err != nil {
				return err
			}
			log.Info("running", "roles", strings.Join(options.Roles, ","), "url", "http://"+connected.Listener.Addr().String(),
				"kafka", strings.Join(servers.kafka, ","), "partitions", running.Partitions())
			return running.Run(cmd.Context())
		})
		return unlessInterrupted(cmd.Context(), err)
	}
	return cmd
}

// withServers calls use with the port open and both servers connected, having
// started them if the flags name none.
func withServers(ctx context.Context, flags *serverFlags, process *processFlags, policy access.Policy, options embedded.Options, use func(service.Servers) error) (err error) {
	servers := service.Servers{Log: options.Logger, Access: policy}
	if servers.Listener, err = process.listen(servers.Log); err != nil {
		return err
	}
	defer servers.Listener.Close()
	own, err := flags.startEmbedded(options)
	if err != nil {
		return err
	}
	if own != nil {
		defer func() { err = cmp.Or(err, own.Close()) }()
		servers.Log.Info("embedded servers started", "kafka", own.KafkaAddress, "redis", own.RedisURL(), "data_dir", flags.dataDir)
	}
	if servers.Kafka, err = flags.connectKafka(ctx, servers.Log); err != nil {
		return err
	}
	defer servers.Kafka.Close()
	if servers.Shards, err = flags.connectRedis(ctx, servers.Log); err != nil {
		return err
	}
	defer servers.Shards.Close()
	return use(servers)
}

// collectEarly keeps the heap from doubling between collections: a service's is
// mostly long-lived, and little is allocated.
func collectEarly() {
	const percent = 30
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}

// unlessInterrupted drops the error of a step that a signal cut short, since a
// signal is how a service is meant to end.
func unlessInterrupted(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// noteLogger logs the remarks that other commands print.
type noteLogger struct{ log *slog.Logger }

func (n noteLogger) Write(line []byte) (int, error) {
	n.log.Info(strings.TrimSpace(string(line)))
	return len(line), nil
}
