package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/service"
	"tachostream/kernels"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
	"tachostream/stream"
)

func newDoctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the device, the servers, the zones and the model",
		Long: `Doctor runs every tensor operation on the device and compares it with plain code
on the CPU. It then checks whatever else its flags name. It changes nothing, and
fails if any check does.`,
		Example: `  tacho doctor --device cuda
  tacho doctor --kafka localhost:9092 --redis redis://localhost --zones seoul.geojson --model seoul.model`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	d := doctor{device: addDevice(flags), servers: addKafkaFlags(flags).addRedisFlags(flags), zones: addZoneFlags(flags)}
	flags.StringVar(&d.model, "model", "", "model `file` to check")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		d.log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		return d.examine(cmd.Context(), cmd.OutOrStdout())
	}
	return cmd
}

type doctor struct {
	device  *deviceFlags
	servers *serverFlags
	zones   *zoneFlags
	model   string
	log     *slog.Logger
}

func (d *doctor) examine(ctx context.Context, out io.Writer) error {
	failures := 0
	for _, c := range []struct {
		name, flag string
		named      bool
		check      func(context.Context) (string, error)
	}{
		{"device", "", true, d.checkDevice},
		{"kafka", "--kafka", d.servers.hasKafka(), d.checkKafka},
		{"redis", "--redis", d.servers.redis != "" || d.servers.dataDir != "", d.checkRedis},
		{"zones", "--zones", d.zones.source != "", d.checkZones},
		{"model", "--model", d.model != "", d.checkModel},
	} {
		verdict, finding := "skip", "give "+c.flag+" to check it"
		if c.named {
			var err error
			verdict = "ok"
			if finding, err = c.check(ctx); c.name == "device" && errors.As(err, new(usageError)) {
				return err
			} else if err != nil {
				verdict, finding, failures = "FAIL", err.Error(), failures+1
			}
		}
		fmt.Fprintf(out, "%-4s  %-6s  %s\n", verdict, c.name, finding)
	}
	if failures > 0 {
		return fmt.Errorf("%d of the checks failed", failures)
	}
	return nil
}

func (d *doctor) checkDevice(context.Context) (string, error) {
	device, err := d.device.open()
	if err != nil {
		return "", err
	}
	defer device.Close()
	passed, err := kernels.Check(device)
	if err != nil {
		return "", fmt.Errorf("%s: %w; use --device cpu, and please report this", device, err)
	}
	return fmt.Sprintf("%s agrees with the plain CPU code in %d cases", device, passed), nil
}

func (d *doctor) checkKafka(ctx context.Context) (string, error) {
	kafka, err := d.servers.connectKafka(ctx, d.log)
	if err != nil {
		return "", err
	}
	defer kafka.Close()
	ctx, cancel := context.WithTimeout(ctx, d.servers.connectTimeout)
	defer cancel()
	topic := d.servers.names().Records
	bounds, err := kafka.Bounds(ctx, topic)
	if errors.Is(err, stream.ErrNoTopic) {
		return "connected; 'tacho run' will create " + topic, nil
	}
	return fmt.Sprintf("%s has %d partitions", topic, len(bounds)), err
}

func (d *doctor) checkRedis(ctx context.Context) (string, error) {
	shards, err := d.servers.connectRedis(ctx, d.log)
	if err != nil {
		return "", err
	}
	defer shards.Close()
	ctx, cancel := context.WithTimeout(ctx, d.servers.connectTimeout)
	defer cancel()
	status, err := service.ReadStatus(ctx, shards)
	if len(status.Partitions) == 0 {
		return "connected; it holds no deployment yet", err
	}
	return fmt.Sprintf("holds a deployment with %d records", status.Books.In), err
}

func (d *doctor) checkZones(context.Context) (string, error) {
	zones, err := d.zones.load(io.Discard)
	keys := zones.Keys()
	if keys == nil {
		return "H3 cells", err
	}
	return fmt.Sprintf("%d zones, such as %q (%s)", len(keys), zones.ID(keys[0]), zones.Name(keys[0])), err
}

// checkModel makes a forecast from no inputs at all, which any model must manage.
func (d *doctor) checkModel(context.Context) (string, error) {
	if roadrisk.IsModel(d.model) {
		model, err := roadrisk.LoadModel(d.model)
		if err != nil {
			return "", err
		}
		return model.ID() + " is an undamaged model of roads; 'tacho run' checks it against --roads", nil
	}
	model, err := predict.LoadModel(d.model)
	if err == nil && d.zones.source != "" {
		_, _, err = loadModelAndZones(d.model, d.zones, io.Discard)
	}
	if err != nil {
		return "", err
	}
	device, err := d.device.open()
	if err != nil {
		return "", err
	}
	defer device.Close()
	blank, err := predict.NewDataset(model.Zones(), model.TrainedUntil(), 1, time.UTC)
	if err == nil {
		err = model.UseDevice(device)
	}
	if err == nil {
		_, err = model.Forecast(blank)
	}
	return fmt.Sprintf("%s forecasts its %d zones; trained until %s", model.ID(), len(model.Zones()), model.TrainedUntil().Format(time.DateOnly)), err
}
