//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// process is a program under measurement.
type process struct {
	cmd    *exec.Cmd
	log    bytes.Buffer // to be read after the exit
	exited chan struct{}
	err    error
}

func start(ctx context.Context, stdout io.Writer, program string, args ...string) (*process, error) {
	p := &process{cmd: exec.CommandContext(ctx, program, args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = stdout, &p.log
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		if err := p.cmd.Wait(); err != nil {
			p.err = fmt.Errorf("%s: %w\n%s", program, err, &p.log)
		}
		close(p.exited)
	}()
	return p, nil
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

func (p *process) wait() error {
	<-p.exited
	return p.err
}

// end sends a signal, which a process that has exited misses, and waits.
func (p *process) end(signal syscall.Signal) error {
	_ = p.cmd.Process.Signal(signal)
	return p.wait()
}

func (p *process) kill() { _ = p.end(syscall.SIGKILL) }

func (p *process) totalCPU() time.Duration {
	return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

// cpuOf returns the CPU time of a live process and of its finished children.
func cpuOf(pid int) time.Duration {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return cpuInStat(stat, 4)
}

// compilerCPUOf returns the CPU time that a live JVM has spent on compiling.
func compilerCPUOf(pid int) (sum time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	for _, thread := range threads {
		if stat, _ := os.ReadFile(thread); bytes.Contains(stat, []byte(" CompilerThre")) {
			sum += cpuInStat(stat, 2)
		}
	}
	return sum
}

// cpuInStat adds up the first of four times: own user and system, then children's.
func cpuInStat(stat []byte, times int) time.Duration {
	const first, tick = 11, 10 * time.Millisecond
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	var sum time.Duration
	for i := first; i < first+times && i < len(fields); i++ {
		ticks, _ := strconv.Atoi(fields[i])
		sum += time.Duration(ticks) * tick
	}
	return sum
}

// peakMemoryOf returns a live process's highest resident size, in bytes, or 0.
// The figure that comes with an exit status would include its parent's.
func peakMemoryOf(pid int) float64 {
	kilobytes, _ := strconv.ParseFloat(procField(fmt.Sprintf("/proc/%d/status", pid), `VmHWM:\s*(\d+)`), 64)
	return kilobytes * 1024
}

func procField(path, pattern string) string {
	content, _ := os.ReadFile(path)
	if match := regexp.MustCompile(pattern).FindSubmatch(content); match != nil {
		return string(match[1])
	}
	return ""
}

func describeMachine() string {
	kilobytes, _ := strconv.ParseFloat(procField("/proc/meminfo", `MemTotal:\s*(\d+)`), 64)
	return fmt.Sprintf("%d cores of %s, %.0f GiB, shared by the broker, Redis and the program measured; load average %s at the start",
		runtime.NumCPU(), procField("/proc/cpuinfo", `model name\s*: (.*)`), kilobytes/(1<<20), procField("/proc/loadavg", `(\S+)`))
}

func readPID(dir, server string) (int, error) {
	content, err := os.ReadFile(filepath.Join(dir, server+".pid"))
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(content)))
}

// redisServer is a Redis for one run, so that its peak memory is that run's.
type redisServer struct {
	dir, url string
	pid      int
}

func (b *bench) startRedis() (*redisServer, error) {
	r := &redisServer{dir: filepath.Join(b.dir, b.unique("redis"))}
	output, err := exec.Command("scripts/servers.sh", "--dir", r.dir, "start", "redis").CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("starting Redis: %w\n%s", err, output)
	}
	r.url = regexp.MustCompile(`redis://\S+`).FindString(string(output))
	r.pid, err = readPID(r.dir, "redis")
	return r, err
}

func (r *redisServer) remove() {
	if exec.Command("scripts/servers.sh", "--dir", r.dir, "kill", "redis").Run() == nil {
		os.RemoveAll(r.dir)
	}
}
