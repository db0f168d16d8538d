//go:build integration

package e2e

import (
	"regexp"
	"testing"
)

func TestTheDemoEndsByItselfHavingSeenBothOutputs(t *testing.T) {
	t.Parallel()
	story := tacho(t, "demo", "--for", "20s", "--vehicles", "30", "--listen", "127.0.0.1:0")
	if !regexp.MustCompile(`Read [1-9]\d* offences from dtg.offences and [1-9]\d* forecasts from risk.hourly, all simulated`).MatchString(story) {
		t.Errorf("it printed:\n%s", story)
	}
}
