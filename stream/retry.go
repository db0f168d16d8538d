package stream

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/segmentio/kafka-go"
)

const (
	firstPause   = 10 * time.Millisecond
	longestPause = 500 * time.Millisecond
	// An outage is logged once it has lasted warnAfter, and then every warnEvery.
	warnAfter = time.Second
	warnEvery = 10 * time.Second
)

// permanent marks an error that retrying cannot cure.
type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// refusal is an error code from a broker. kafka-go's own text for one runs to
// several lines.
type refusal struct {
	code   kafka.Error
	detail string
}

func (r refusal) Unwrap() error { return r.code }

func (r refusal) Error() string {
	text := fmt.Sprintf("Kafka error %d (%s)", int(r.code), r.code.Title())
	if r.detail != "" {
		text += ": " + r.detail
	}
	return text
}

func brokerError(code int16, detail string) error {
	if code == 0 {
		return nil
	}
	return refusal{kafka.Error(code), detail}
}

// curable takes every network failure to be passing, and a broker's refusal to
// be final unless the protocol says otherwise.
func curable(err error) bool {
	if errors.As(err, new(permanent)) {
		return false
	}
	var code kafka.Error
	if errors.As(err, &code) {
		return code.Temporary() || code == kafka.BrokerNotAvailable || code == kafka.ReplicaNotAvailable
	}
	return true
}

// retry calls attempt until it succeeds, fails for good, or ctx ends.
func (c *Client) retry(ctx context.Context, action string, attempt func() error) error {
	var failingSince time.Time
	var cause error
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := attempt()
		switch {
		case err == nil:
			return nil
		case c.pool.isClosed():
			return errClosed
		case ctx.Err() != nil && cause == nil:
			return ctx.Err()
		case ctx.Err() != nil:
			return fmt.Errorf("%w, after: %w", ctx.Err(), cause)
		case !curable(err):
			return err
		case cause == nil:
			failingSince = time.Now()
		case time.Since(failingSince) > warnAfter:
			c.warnOfOutage(action, err)
		}
		cause = err
		sleep(ctx, pause/2+rand.N(pause/2))
	}
}

func (c *Client) warnOfOutage(action string, err error) {
	now, last := time.Now().UnixNano(), c.lastWarning.Load()
	if now-last > int64(warnEvery) && c.lastWarning.CompareAndSwap(last, now) {
		c.log.Warn("waiting for Kafka", "action", action, "error", err)
	}
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, duration time.Duration) bool {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}
