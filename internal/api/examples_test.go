//go:build integration

package api_test

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"tachostream/internal/testservers"
)

func TestExamples(t *testing.T) {
	d := start(t, tokens(), withModel(t))
	ctx, cancel := context.WithTimeout(t.Context(), 3*patience)
	defer cancel()
	example := func(as, program string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, program, args...)
		cmd.Dir, cmd.Env, cmd.Stderr = "../..", append(os.Environ(), "API_TOKEN="+tokenOf(as), "PYTHONUTF8=1", "no_proxy=*"), t.Output()
		return cmd
	}
	const offence = "2024-05-06T09:00:02Z RD taxi-1"

	follower := example("acme", "python3", "examples/follow_offences.py", d.url)
	lines := bufio.NewScanner(must(follower.StdoutPipe()))
	d.check(follower.Start())
	lines.Scan()
	d.same(lines.Text(), `ready {"types":["offence"]}`)
	d.send("acme-gateway", braking("taxi-1", "ann", nine, 126.5, 2))
	d.finish("city", nine)
	lines.Scan()
	d.same(lines.Text(), offence)
	d.check(follower.Process.Kill())
	_ = follower.Wait() // it was killed

	zones, err := example("city", "python3", "examples/riskiest_zones.py", d.url).Output()
	if err != nil || !regexp.MustCompile(`^1\t=HYPERLINK.*\t[0-9.]+%\n2\t동구\t[0-9.]+%\n$`).Match(zones) {
		t.Errorf("riskiest_zones.py printed %q and ended with %v", zones, err)
	}
	printed, err := example("", "go", "run", "./examples/offences", "-kafka", testservers.Kafka(t), "-prefix", d.Topics.Prefix, "-count", "1").Output()
	d.check(err)
	d.same(string(printed), offence+"\n")
}
