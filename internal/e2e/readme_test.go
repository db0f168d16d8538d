//go:build integration

package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"tachostream/internal/sim"
	"tachostream/internal/testservers"
)

// TestTheReadmesRecipes runs them in order in an empty folder. Left out are the
// block that downloads, and the first, whose demo has a test of its own.
func TestTheReadmesRecipes(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile(filepath.Join(testservers.Root(), "README.md"))
	check(t, err)
	var script string
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(readme), -1) {
		if !strings.Contains(block[1], "git clone") && !strings.Contains(block[1], "go run") {
			script += block[1]
		}
	}
	dir, accidents := t.TempDir(), "time,lon,lat,slight\n"
	for hour := range 21 * 24 {
		for _, a := range sim.AccidentsAt(1, time.Date(2025, time.February, 3, hour, 0, 0, 0, time.UTC)) {
			accidents += fmt.Sprintf("%s,%f,%f,1\n", a.Time.Format(time.RFC3339), a.Lon, a.Lat)
		}
	}
	check(t, os.WriteFile(filepath.Join(dir, "accidents.csv"), []byte(accidents), 0o600))

	address := fmt.Sprintf("127.0.0.1:%d", testservers.FreePort(t))
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-exc", "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"+strings.ReplaceAll(script, "127.0.0.1:8080", address))
	shell.Dir, shell.Env = dir, append(os.Environ(), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"), "TACHO_LISTEN="+address)
	shell.Cancel = func() error { return shell.Process.Signal(syscall.SIGTERM) }
	var log strings.Builder
	shell.Stderr = &log
	printed, err := shell.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	for what, part := range map[string]string{"a ready service": "ready", "an offence": `"evidence":[`, "a baseline": "seasonal", "a forecast": "probability"} {
		if !strings.Contains(strings.ToLower(string(printed)), part) {
			t.Errorf("the recipes did not print %s", what)
		}
	}
	if cards, _ := os.ReadFile(filepath.Join(dir, "drivers.csv")); !strings.Contains(string(cards), "d000020") {
		t.Errorf("the scorecards lack the last driver:\n%s", cards)
	}
	for _, file := range []string{"offences.jsonl", "report.html", "city.model"} {
		if info, err := os.Stat(filepath.Join(dir, file)); err != nil || info.Size() == 0 {
			t.Errorf("the recipes did not write %s", file)
		}
	}
}
