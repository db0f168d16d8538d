//go:build integration

package deploy

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"tachostream/internal/testservers"
)

func loadCompose(t *testing.T, variables types.Mapping) types.Services {
	t.Helper()
	root := testservers.Root()
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: root, ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(root, "docker-compose.yml")}}, Environment: variables,
	}, loader.WithProfiles([]string{"*"}))
	check(t, err)
	return project.Services
}

func TestComposeStaysOnLoopbackAndNamesFilesThatExist(t *testing.T) {
	for name, service := range loadCompose(t, types.Mapping{}) {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes port %s beyond loopback", name, port.Published)
			}
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); volume.Type == types.VolumeTypeBind && err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		if service.ReadOnly && !slices.Contains(service.Tmpfs, "/tmp") {
			t.Errorf("%s has nowhere to unpack an upload", name)
		}
		if build := service.Build; build != nil {
			stages := strings.Split(read(t, filepath.Join(build.Context, build.Dockerfile)), "\nFROM ")
			if !regexp.MustCompile(`(?m)^USER [1-9]\d*$`).MatchString(stages[len(stages)-1]) {
				t.Errorf("%s runs as root", name)
			}
		}
	}
}

func TestComposeClosesTheAPIOnceThereAreTokens(t *testing.T) {
	for tokens, want := range map[string]string{"": "--no-auth", "operator " + token + " admin": "--no-auth=false"} {
		web := loadCompose(t, types.Mapping{"TACHO_TOKENS": tokens})["web"]
		if !slices.Contains(web.Command, want) || *web.Environment["TACHO_TOKENS"] != tokens {
			t.Errorf("with the tokens %q the command is %q, want %s in it", tokens, web.Command, want)
		}
	}
}

// startKafka starts a broker with the service's settings, moved to free loopback ports.
func startKafka(t *testing.T, service types.ServiceConfig) string {
	ports := map[string]string{"19092": "$KAFKA_PORT", "9093": "$CONTROLLER_PORT", "9092": fmt.Sprint(testservers.FreePort(t))}
	address := regexp.MustCompile(`[\w.]*:\d+`)
	var settings []string
	for variable, value := range service.Environment {
		if key := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(variable, "KAFKA_"), "_", ".")); key != "log.dirs" {
			settings = append(settings, key+"="+address.ReplaceAllStringFunc(*value, func(found string) string {
				_, port, _ := strings.Cut(found, ":")
				return "127.0.0.1:" + ports[port]
			}))
		}
	}
	return testservers.StartKafka(t, settings...).Address
}

func startRedis(t *testing.T, service types.ServiceConfig) string {
	return testservers.StartRedis(t, strings.Split(strings.Join(service.Command, " "), " --")[1:]...).Address
}

func TestComposeServicesProduceAForecast(t *testing.T) {
	t.Parallel()
	services, tacho := loadCompose(t, types.Mapping{}), released(t, "tacho")
	local := strings.NewReplacer(
		"kafka:19092", startKafka(t, services["kafka"]), "redis:6379", startRedis(t, services["redis"]), "/var/lib/tacho", t.TempDir())
	call := func(name string) (env, args []string) {
		for variable, value := range services[name].Environment {
			env = append(env, variable+"="+local.Replace(*value))
		}
		for _, arg := range services[name].Command {
			args = append(args, local.Replace(arg))
		}
		return env, args
	}
	env, args := call("city")
	output(t, isolated(t, env, tacho, args...))

	running := map[string]*process{}
	for _, name := range []string{"detect", "forecast", "web"} {
		env, args := call(name)
		running[name] = start(t, env, tacho, args...)
	}
	for name, p := range running {
		test := services[name].HealthCheck.Test
		health, err := url.Parse(test[len(test)-1])
		check(t, err)
		if listen := *services[name].Environment["TACHO_LISTEN"]; listen != "0.0.0.0:"+health.Port() {
			t.Errorf("%s listens on %s, but its health check asks %s", name, listen, health)
		}
		p.await(health.Path, "", anyBody)
	}
	env, args = call("fleet")
	start(t, env, tacho, args...)
	running["web"].awaitResults()
}
