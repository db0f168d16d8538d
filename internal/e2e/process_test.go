//go:build integration

package e2e

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const patience = 2 * time.Minute

var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "tacho-e2e")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	binary = filepath.Join(dir, "tacho")
	status := 1
	if output, err := exec.Command("go", "build", "-o", binary, "tachostream/cmd/tacho").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building tacho: %v\n%s", err, output)
	} else {
		status = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(status)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits for a condition.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// tryTacho runs a command to its end, with env added to the environment.
func tryTacho(t *testing.T, env []string, args ...string) (stdout, stderr string, err error) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, args...)
	var out, log bytes.Buffer
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), env...), &out, &log
	err = cmd.Run()
	return out.String(), log.String(), err
}

// tacho runs a command that must succeed, and returns what it printed.
func tacho(t *testing.T, args ...string) string {
	t.Helper()
	stdout, stderr, err := tryTacho(t, nil, args...)
	if err != nil {
		t.Fatalf("tacho %s: %v\n%s", strings.Join(args, " "), err, stderr)
	}
	return stdout
}

// process is a tacho that runs until it is stopped, or the test ends.
type process struct {
	t       *testing.T
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
}

func startTacho(t *testing.T, env []string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(binary, args...), logPath: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{})}
	log, err := os.Create(p.logPath)
	check(t, err)
	defer log.Close()
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), env...), log, log
	check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // the status is in cmd.ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("log of tacho %s:\n%s", args[0], p.log())
		}
	})
	return p
}

func (p *process) log() string {
	content, _ := os.ReadFile(p.logPath)
	return string(content)
}

// signal does nothing to a process that has exited.
func (p *process) signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

// stop sends SIGTERM and expects a clean exit.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatal("tacho did not stop")
	}
	if !p.cmd.ProcessState.Success() {
		p.t.Fatalf("tacho ended with %v", p.cmd.ProcessState)
	}
}

// await waits for a condition that the process must be alive to bring about.
func (p *process) await(what string, holds func() bool) {
	p.t.Helper()
	eventually(p.t, what, func() bool {
		select {
		case <-p.exited:
			p.t.Fatalf("tacho ended with %v before %s", p.cmd.ProcessState, what)
		default:
		}
		return holds()
	})
}
