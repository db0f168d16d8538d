//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"syscall"
	"time"
)

// warmUp is the share of a load that is not measured.
const warmUp = 0.2

// result is one run, from the end of its warm-up to its exit with all state saved.
type result struct {
	records                 float64
	seconds, cpu, brokerCPU float64
	memory                  float64 // peak bytes over the whole run, Redis included
	redisCPU, redisMemory   float64
	warmUpCPU, stopping     float64 // seconds, for the log
}

// compare fills a load, runs the contenders on it in turn, and prints their medians.
func (b *bench) compare(ctx context.Context, l *load, contenders []string, runs int) error {
	if err := b.fill(ctx, l); err != nil {
		return err
	}
	// Otherwise the first run would compete with writing the load to disk.
	syscall.Sync()
	results, found := map[string][]result{}, &findings{offences: map[string]offenceSet{}}
	for run := range runs {
		for _, name := range contenders {
			measure := b.runOther
			if name == "tacho" {
				measure = b.runTacho
			}
			r, output, err := measure(ctx, name, l)
			if err == nil && run == 0 && name != "fetch" && !l.protobuf {
				err = found.collect(ctx, b.kafka, name, l, output)
			}
			if err == nil && name == "tacho" {
				err = b.forget(ctx, l.names)
			}
			if err != nil {
				return err
			}
			log.Printf("%s, run %d: %s records/s, %s per CPU-second; the warm-up took %.1f CPU-seconds, stopping %.1f s",
				titles[name], run+1, thousands(r.records/r.seconds), thousands(r.records/r.cpu), r.warmUpCPU, r.stopping)
			results[name] = append(results[name], r)
		}
	}
	printTable(l, contenders, results)
	return found.report()
}

func (b *bench) runOther(ctx context.Context, name string, l *load) (r result, output string, err error) {
	var progress lastNumber
	output = b.unique("offences")
	p, err := b.startOther(ctx, name, l, output, &progress)
	if err != nil {
		return r, "", err
	}
	defer p.kill()
	r, err = b.measure(ctx, l, p, nil, progress.Load, func() {})
	return r, output, err
}

func (b *bench) runTacho(ctx context.Context, _ string, l *load) (r result, output string, err error) {
	redis, err := b.startRedis()
	if err != nil {
		return r, "", err
	}
	defer redis.remove()
	w, err := b.startTacho(ctx, l.names, redis, "event")
	if err != nil {
		return r, "", err
	}
	defer w.kill()
	progress := func() (read int64) {
		for partition, lag := range w.lags() {
			read += l.ends[partition] - lag
		}
		return read
	}
	r, err = b.measure(ctx, l, w.process, redis, progress, func() { _ = w.cmd.Process.Signal(syscall.SIGTERM) })
	if err == nil && strings.Contains(w.log.String(), "without a last commit") {
		fmt.Println("\nNote: in one run tacho stopped before its last commit, so that run leaves out some of the cost of saving state.")
	}
	return r, l.names.Offences, err
}

// measure watches a process read a load, calls stop when it has, and waits for its exit.
func (b *bench) measure(ctx context.Context, l *load, p *process, redis *redisServer, progress func() int64, stop func()) (r result, err error) {
	const stall, shortestPoll, longestPoll = 3 * time.Minute, 20 * time.Millisecond, time.Second
	redisCPU := func() time.Duration {
		if redis == nil {
			return 0
		}
		return cpuOf(redis.pid)
	}
	pid, movedAt := p.cmd.Process.Pid, time.Now()
	var warmAt time.Time
	var read, warmRead int64
	var warmCPU, warmRedis, warmBroker, warmCompiler time.Duration
	for read < l.messages {
		exited, before := p.hasExited(), read
		if read = progress(); read > before {
			movedAt = time.Now()
		}
		r.memory = max(r.memory, peakMemoryOf(pid))
		if warmAt.IsZero() && float64(read) >= warmUp*float64(l.messages) {
			warmAt, warmRead = time.Now(), read
			warmCPU, warmRedis, warmBroker = cpuOf(pid), redisCPU(), cpuOf(b.brokerPID)
			warmCompiler = compilerCPUOf(pid)
		}
		if read < l.messages && (exited || time.Since(movedAt) > stall) {
			p.kill()
			return r, fmt.Errorf("it stopped after %d of %d messages:\n%s", read, l.messages, &p.log)
		}
		// Looking costs the process CPU, so look seldom until the end is near.
		wait := 5 * shortestPoll
		if read > warmRead && !warmAt.IsZero() {
			left := time.Duration(float64(time.Since(warmAt)) * float64(l.messages-read) / float64(read-warmRead))
			wait = min(max(left/3, shortestPoll), longestPoll)
		}
		if read < l.messages && pause(ctx, wait) != nil {
			return r, ctx.Err()
		}
	}
	// A JVM goes on compiling for millions of records, and that is warm-up too.
	warmCPU += max(compilerCPUOf(pid)-warmCompiler, 0)
	allRead := time.Now()
	for stop(); !p.hasExited(); time.Sleep(shortestPoll) {
		r.memory = max(r.memory, peakMemoryOf(pid))
	}
	if p.err != nil {
		return r, p.err
	}
	if warmRead == l.messages {
		return r, errors.New("the load was over before its warm-up was seen to end; raise -scale")
	}
	r.records = float64(l.records) * float64(l.messages-warmRead) / float64(l.messages)
	r.seconds, r.brokerCPU = time.Since(warmAt).Seconds(), (cpuOf(b.brokerPID) - warmBroker).Seconds()
	r.warmUpCPU, r.stopping = warmCPU.Seconds(), time.Since(allRead).Seconds()
	if redis != nil {
		r.redisCPU, r.redisMemory = (redisCPU() - warmRedis).Seconds(), peakMemoryOf(redis.pid)
	}
	r.cpu, r.memory = (p.totalCPU()-warmCPU).Seconds()+r.redisCPU, r.memory+r.redisMemory
	return r, nil
}

func printTable(l *load, contenders []string, results map[string][]result) {
	const megabyte = 1e6
	fmt.Printf("\n### %s (median of %d)\n\n", l, len(results[contenders[0]]))
	fmt.Println("| | Records a second | Per CPU-second | Range | Peak memory | Broker's CPU per million records |")
	fmt.Println("|---|--:|--:|--:|--:|--:|")
	for _, name := range contenders {
		sorted := func(figure func(result) float64) (figures []float64) {
			for _, r := range results[name] {
				figures = append(figures, figure(r))
			}
			slices.Sort(figures)
			return figures
		}
		median := func(figure func(result) float64) float64 { return percentile(sorted(figure), 0.5) }
		perCPU := sorted(func(r result) float64 { return r.records / r.cpu })
		var redisCPU, redisMemory string
		if name == "tacho" {
			redisCPU = fmt.Sprintf(" (Redis: %.0f%% of the CPU)", median(func(r result) float64 { return 100 * r.redisCPU / r.cpu }))
			redisMemory = fmt.Sprintf(" (Redis: %.0f)", median(func(r result) float64 { return r.redisMemory / megabyte }))
		}
		fmt.Printf("| %s | %s | %s%s | %s–%s | %.0f MB%s | %.2f s |\n", titles[name],
			thousands(median(func(r result) float64 { return r.records / r.seconds })),
			thousands(percentile(perCPU, 0.5)), redisCPU, thousands(perCPU[0]), thousands(perCPU[len(perCPU)-1]),
			median(func(r result) float64 { return r.memory / megabyte }), redisMemory,
			median(func(r result) float64 { return 1e6 * r.brokerCPU / r.records }))
	}
	fmt.Println()
}

func percentile(sorted []float64, share float64) float64 {
	return sorted[min(int(share*float64(len(sorted))), len(sorted)-1)]
}

func thousands(number float64) string {
	text := fmt.Sprintf("%.0f", number)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}
