//go:build integration

package deploy

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tachostream/internal/testservers"
)

// tryInstalled does what a newcomer would, far from any checkout.
func tryInstalled(t *testing.T, tacho, build string) {
	if version := output(t, isolated(t, nil, tacho, "version")); !strings.Contains(version, build) {
		t.Errorf("the version is %q, want %s in it", version, build)
	}
	records := write(t, "records.jsonl", output(t, isolated(t, nil, tacho, "simulate", "--vehicles", "20")))
	if offences := output(t, isolated(t, nil, tacho, "detect", records)); !strings.Contains(offences, `"kind":`) {
		t.Errorf("detect found no offence: %q", offences)
	}
	demo := start(t, nil, tacho, "demo", "--vehicles", "20", "--pace", "1200")
	demo.await("/", "", func(page []byte) bool { return strings.Contains(string(page), "Tachostream") })
	demo.awaitResults()
}

func TestArchive(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{
		"LICENSE": "Apache License", "licenses/go/LICENSE": "The Go Authors", "docs/deploy.md": "systemd",
		"internal/contract/openapi.yaml": "openapi:", "proto/tachostream/v1/records.proto": "message",
		"completions/tacho.bash": "__start_tacho", "completions/_tacho": "#compdef tacho", "completions/tacho.fish": "complete -c tacho",
	} {
		if !strings.Contains(read(t, released(t, name)), want) {
			t.Errorf("%s lacks %q", name, want)
		}
	}
	build, err := buildinfo.ReadFile(released(t, "tacho"))
	check(t, err)
	for _, module := range build.Deps {
		if _, err := os.Stat(released(t, "licenses/"+module.Path+"@"+module.Version)); err != nil {
			t.Errorf("a linked module has no licence: %v", err)
		}
	}
	tryInstalled(t, released(t, "tacho"), "v0.0.0-test")
}

func TestInstallFromAClone(t *testing.T) {
	t.Parallel()
	root, clone, bin := testservers.Root(), t.TempDir(), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		t.Skip("not a git checkout")
	}
	released(t, "tacho") // fills the build cache, which -trimpath lets the clone share
	output(t, exec.Command("git", "clone", "--quiet", "--depth", "1", "file://"+root, clone))
	commit := output(t, exec.Command("git", "-C", clone, "rev-parse", "HEAD"))
	install := exec.Command("go", "install", "./cmd/tacho")
	install.Dir, install.Env = clone, append(os.Environ(), "GOBIN="+bin, "GOFLAGS=-trimpath -ldflags=-s")
	output(t, install)
	check(t, os.RemoveAll(clone))
	tryInstalled(t, filepath.Join(bin, "tacho"), commit[:12])
}
