// Package metrics declares what the service reports to Prometheus.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Set is the metrics of one process. Counters restart with the process, and
// count again what is read again after a crash; the exact books are in Redis.
type Set struct {
	Registry *prometheus.Registry

	Records, Offences, Rejects *prometheus.CounterVec
	Lag, Watermark, Vehicles   *prometheus.GaugeVec
	CommitSeconds, CommitBytes prometheus.Histogram
	TakeoverSeconds            prometheus.Histogram
	Fenced, Rebuilds           prometheus.Counter
	SplitVehicles              prometheus.Counter
	Forecasts                  prometheus.Counter
}

// New returns a set with a registry of its own.
func New() *Set {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	counters := func(name, label, help string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
	}
	byPartition := func(name, help string) *prometheus.GaugeVec {
		return with.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, []string{"partition"})
	}
	histogram := func(name, help string, least, most float64) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBucketsRange(least, most, 12)})
	}
	return &Set{
		Registry:        registry,
		Records:         counters("tacho_records_total", "outcome", "Records committed, by what became of them."),
		Offences:        counters("tacho_offences_total", "kind", "Offences found."),
		Rejects:         counters("tacho_rejects_total", "reason", "Records and messages sent to the reject topic."),
		Lag:             byPartition("tacho_lag_messages", "Messages that the partition's worker has yet to read."),
		Watermark:       byPartition("tacho_watermark_timestamp_seconds", "The partition's clock, as committed."),
		Vehicles:        byPartition("tacho_vehicles", "Vehicles remembered, parked ones included."),
		CommitSeconds:   histogram("tacho_commit_duration_seconds", "Time to commit a partition to Redis.", 0.001, 10),
		CommitBytes:     histogram("tacho_commit_bytes", "Size of a partition's commit.", 1<<10, 1<<28),
		TakeoverSeconds: histogram("tacho_takeover_duration_seconds", "Time to load a partition's state from Redis.", 0.001, 60),
		Fenced:          counter("tacho_fenced_commits_total", "Commits refused because the partition had a new owner or Redis had lost writes."),
		Rebuilds:        counter("tacho_rebuilds_total", "Partitions found behind their group's offset in Redis, and rebuilt from the log."),
		SplitVehicles:   counter("tacho_split_vehicles_total", "Vehicles found on two partitions."),
		Forecasts:       counter("tacho_forecast_hours_total", "Hours for which this process issued forecasts."),
	}
}
