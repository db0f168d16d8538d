package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"tachostream/internal/testservers"
)

func TestReplayOfAccidentsVouchesForNoMoreThanItShould(t *testing.T) {
	kafka := []string{"--kafka", testservers.Kafka(t), "--prefix", testservers.Prefix(t)}
	fileOf := func(year int) string {
		path, text := filepath.Join(t.TempDir(), "accidents.csv"), "id,time,zone,slight\n"
		for id := 1; id <= 4; id++ {
			text += fmt.Sprintf("%d,%d-01-0%d 08:00,north,1\n", id, year, id)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	if _, stderr := callTacho(t, 1, append([]string{"replay", fileOf(2023), fileOf(2024)}, kafka...)...); !strings.Contains(stderr, "--accident-column id=") {
		t.Errorf("ids that start again each year gave: %s", stderr)
	}
	callTacho(t, 0, append([]string{"replay", fileOf(2024), "--partial"}, kafka...)...)
	if sent, _ := callTacho(t, 0, append([]string{"tail", "traffic.accidents", "--exit"}, kafka...)...); strings.Count(sent, "\n") != 4 || strings.Contains(sent, "complete_until") {
		t.Errorf("a partial file sent:\n%s", sent)
	}
}

func TestReplayFindsAccidentsAndWeatherInAnArchive(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, text := range map[string]string{"a.csv": "time,zone,slight\n2024-01-01 08:00,north,1\n", "w.csv": "time,temperature\n2024-01-01 08:00,3\n"} {
		part, _ := archive.Create(name) // Close reports its errors
		fmt.Fprint(part, text)
	}
	path := filepath.Join(t.TempDir(), "export.zip")
	if err := errors.Join(archive.Close(), os.WriteFile(path, packed.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	_, stderr := callTacho(t, 0, "replay", path, "--kafka", testservers.Kafka(t), "--prefix", testservers.Prefix(t))
	if !strings.Contains(stderr, "accidents: 1 sent") || !strings.Contains(stderr, "1 reports sent") {
		t.Error(stderr)
	}
}
