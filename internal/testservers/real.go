package testservers

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// Server is a real Kafka or Redis that one test has to itself, and so may stop.
// It runs through scripts/servers.sh, which belongs behind the integration tag.
type Server struct {
	// Address is host:port, and stays the same through restarts.
	Address string
	// Dir holds the server's data, in kafka-data or redis-data, and its log.
	Dir string

	t    testing.TB
	name string
}

// StartKafka starts a broker. Each setting is a line of its properties file.
func StartKafka(t testing.TB, settings ...string) *Server { return startReal(t, "kafka", settings) }

// StartRedis starts a server. Each setting is a line of its configuration file.
func StartRedis(t testing.TB, settings ...string) *Server { return startReal(t, "redis", settings) }

func startReal(t testing.TB, name string, settings []string) *Server {
	t.Helper()
	s := &Server{Dir: t.TempDir(), t: t, name: name}
	// Settings can name the ports as $KAFKA_PORT, $CONTROLLER_PORT and $REDIS_PORT.
	extra := strings.Join(settings, "\n") + "\n"
	for _, role := range []string{name, "controller"} {
		port := fmt.Sprint(FreePort(t))
		extra = strings.ReplaceAll(extra, "$"+strings.ToUpper(role)+"_PORT", port)
		s.write(role+".port", port)
		if role == name {
			s.Address = "127.0.0.1:" + port
		}
	}
	s.write(name+".extra", extra)
	t.Cleanup(s.Kill)
	s.Start()
	return s
}

func (s *Server) write(name, content string) {
	if err := os.WriteFile(filepath.Join(s.Dir, name), []byte(content), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

// Start starts the server again, with its data, and waits until it is ready.
func (s *Server) Start() { s.do("start") }

// Stop shuts the server down cleanly.
func (s *Server) Stop() { s.do("stop") }

// Kill ends the server with SIGKILL.
func (s *Server) Kill() { s.do("kill") }

func (s *Server) do(action string) {
	s.t.Helper()
	script := filepath.Join(Root(), "scripts", "servers.sh")
	if output, err := exec.Command(script, "--dir", s.Dir, action, s.name).CombinedOutput(); err != nil {
		s.t.Fatalf("%s %s: %v\n%s", action, s.name, err, output)
	}
}

// Root is the top folder of the repository.
func Root() string {
	for dir, _ := os.Getwd(); ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil || dir == filepath.Dir(dir) {
			return dir
		}
	}
}

var handedOut sync.Map

// FreePort returns a loopback port that nothing listens on. It lies below the
// range of outgoing connections, so none takes it while its server restarts.
func FreePort(t testing.TB) int {
	t.Helper()
	for range 1000 {
		port := 10000 + rand.IntN(10000)
		if _, taken := handedOut.LoadOrStore(port, true); taken {
			continue
		}
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			listener.Close()
			return port
		}
	}
	t.Fatal("no free port")
	return 0
}
