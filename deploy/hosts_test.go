//go:build integration

package deploy

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"tachostream/internal/testservers"
)

type probe struct {
	HTTPGet struct{ Path string } `yaml:"httpGet"`
}

type container struct {
	Args      []string
	Startup   probe `yaml:"startupProbe"`
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
}

func TestKubernetesContainersAnswerTheirProbes(t *testing.T) {
	t.Parallel()
	var kustomization struct {
		Resources  []string
		ConfigMaps []struct{ Literals []string } `yaml:"configMapGenerator"`
	}
	check(t, yaml.Unmarshal([]byte(read(t, "kubernetes/kustomization.yaml")), &kustomization))
	env := append(kustomization.ConfigMaps[0].Literals,
		"TACHO_KAFKA="+testservers.Kafka(t), "TACHO_REDIS="+testservers.Redis(t), "TACHO_PREFIX="+testservers.Prefix(t),
		"TACHO_TOKENS=operator "+token+" admin")
	running := map[string]*process{}
	for _, name := range kustomization.Resources {
		var deployment struct {
			Spec struct {
				Template struct {
					Spec struct{ Containers []container }
				}
			}
		}
		check(t, yaml.Unmarshal([]byte(read(t, "kubernetes/"+name)), &deployment))
		c := deployment.Spec.Template.Spec.Containers[0]
		running[name] = start(t, env, released(t, "tacho"), c.Args...)
		for _, probe := range []probe{c.Startup, c.Liveness, c.Readiness} {
			running[name].await(probe.HTTPGet.Path, "", anyBody)
		}
	}
	running["web.yaml"].await("/v1/status", token, anyBody)
}

func TestSystemdUnit(t *testing.T) {
	t.Parallel()
	settings := write(t, "tacho.yaml", strings.ReplaceAll(read(t, released(t, "deploy/tacho.yaml")), "/var/lib/tacho", t.TempDir()))
	unit := strings.NewReplacer("/usr/local/bin/tacho", released(t, "tacho"), "/etc/tacho/tacho.yaml", settings).
		Replace(read(t, released(t, "deploy/tacho.service")))

	command := strings.Fields(regexp.MustCompile(`(?m)^ExecStart=(.*)`).FindStringSubmatch(unit)[1])
	start(t, nil, command[0], command[1:]...).await("/readyz", "", anyBody)
	output(t, isolated(t, nil, command[0], "status", "--config", settings))

	t.Run("verify", func(t *testing.T) {
		if _, err := exec.LookPath("systemd-analyze"); err != nil {
			t.Skip(err)
		}
		// A misspelt key is only a warning.
		remarks, err := exec.Command("systemd-analyze", "verify", write(t, "tacho.service", unit)).CombinedOutput()
		if err != nil || strings.Contains(string(remarks), "tacho.service") {
			t.Errorf("%v\n%s", err, remarks)
		}
	})
}
