package forecaster

import (
	"context"
	"time"

	"tachostream/internal/history"
)

// Feeds follows the accident and weather topics for another kind of forecast. It
// passes over bad reports, which [Run] rejects. The zero value has read nothing.
type Feeds struct{ reports reports }

// Read catches up, and returns what is known. Now is the deployment's time.
func (f *Feeds) Read(ctx context.Context, c *Config, now time.Time) (history.Sources, error) {
	err := f.reports.read(ctx, c, nil)
	f.reports.forget(now)
	return c.sources(&f.reports, now), err
}
