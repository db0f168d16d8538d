package service

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"tachostream/internal/forecaster"
	"tachostream/internal/hours"
)

var (
	storeUp     = prometheus.NewDesc("tacho_redis_up", "Whether Redis answered this scrape.", nil, nil)
	closedHour  = prometheus.NewDesc("tacho_closed_hour_timestamp_seconds", "Start of the newest closed hour.", nil, nil)
	skill       = prometheus.NewDesc("tacho_forecast_skill", "Share of the seasonal baseline's deviance that recent forecasts removed.", nil, nil)
	forecastAge = prometheus.NewDesc("tacho_forecast_age_seconds", "Time since the newest forecast was issued.", nil, nil)
)

// freshness reports from Redis, so that every process still tells how old the
// outputs are when the one that makes them has died.
type freshness struct{ *Service }

func (freshness) Describe(to chan<- *prometheus.Desc) {
	to <- storeUp
	to <- closedHour
	to <- forecastAge
	to <- skill
}

func (f freshness) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	gauge := func(desc *prometheus.Desc, value float64) {
		to <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value)
	}
	closed, _, err := hours.NewReader(f.Shards).Last(ctx)
	if err != nil {
		gauge(storeUp, 0)
		return
	}
	gauge(storeUp, 1)
	if !closed.IsZero() {
		gauge(closedHour, float64(closed.Unix()))
	}
	if _, issued, err := forecaster.NewReader(f.Shards).Last(ctx); err == nil && !issued.IsZero() {
		gauge(forecastAge, time.Since(issued).Seconds())
	}
	if scored, err := forecaster.NewReader(f.Shards).Skill(ctx); err == nil && scored != nil {
		gauge(skill, scored.Skill)
	}
}
