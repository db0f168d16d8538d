//go:build integration

// Package deploy checks the files for running Tachostream, with no container engine.
package deploy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"tachostream/internal/testservers"
)

const (
	patience = 3 * time.Minute
	token    = "a-token-for-these-tests"
)

var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "tacho-deploy"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var unpack = sync.OnceValues(func() ([]byte, error) {
	const script = `tar -xzf "$(VERSION=v0.0.0-test ../scripts/dist.sh "$0")" --strip-components 1 -C "$0"`
	return exec.Command("sh", "-c", script, scratch).CombinedOutput()
})

// released returns the path of a file from the release archive.
func released(t *testing.T, name string) string {
	t.Helper()
	if output, err := unpack(); err != nil {
		t.Fatalf("making the archive: %v\n%s", err, output)
	}
	return filepath.Join(scratch, name)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// output runs a command that must succeed, and returns its stdout.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var log bytes.Buffer
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &log)
	}
	return string(out)
}

// isolated returns a command that runs in an empty folder, with only the given variables.
func isolated(t *testing.T, env []string, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = t.TempDir(), append([]string{}, env...)
	return cmd
}

// process is a tacho that runs until the test ends.
type process struct {
	t       *testing.T
	address string
	exited  chan struct{}
}

// start runs tacho on a free loopback port, whichever address env names.
func start(t *testing.T, env []string, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, address: fmt.Sprint("127.0.0.1:", testservers.FreePort(t)), exited: make(chan struct{})}
	cmd := isolated(t, slices.Concat(env, []string{"TACHO_LISTEN=" + p.address}), program, args...)
	var log bytes.Buffer
	cmd.Stdout, cmd.Stderr = &log, &log
	check(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // the status is in cmd.ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // fails if it has ended already
		defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
		<-p.exited
		if t.Failed() || !cmd.ProcessState.Success() {
			t.Errorf("tacho %s ended with %v:\n%s", strings.Join(args, " "), cmd.ProcessState, &log)
		}
	})
	return p
}

// await waits until a route answers 200, with a body that is wanted.
func (p *process) await(route, bearer string, wanted func(body []byte) bool) {
	p.t.Helper()
	request, err := http.NewRequest(http.MethodGet, "http://"+p.address+route, nil)
	check(p.t, err)
	if bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	client, deadline := http.Client{Timeout: patience}, time.After(patience)
	var body []byte
	for {
		if response, err := client.Do(request); err == nil {
			body, err = io.ReadAll(response.Body)
			response.Body.Close()
			if err == nil && response.StatusCode == http.StatusOK && wanted(body) {
				return
			}
		}
		select {
		case <-p.exited:
			p.t.Fatalf("tacho ended before it answered %s", route)
		case <-deadline:
			p.t.Fatalf("gave up waiting for %s; its last answer: %.500s", route, body)
		case <-time.After(250 * time.Millisecond):
		}
	}
}

func anyBody([]byte) bool { return true }

func hasItems(body []byte) bool {
	var list struct{ Items []json.RawMessage }
	return json.Unmarshal(body, &list) == nil && len(list.Items) > 0
}

func (p *process) awaitResults() {
	p.t.Helper()
	p.await("/v1/offences/recent", "", hasItems)
	p.await("/v1/forecasts", "", hasItems)
}
