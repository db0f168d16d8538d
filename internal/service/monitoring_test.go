package service

import (
	"os"
	"regexp"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"tachostream/internal/metrics"
)

func TestAlertsAndDashboardNameOnlyMetricsThatExist(t *testing.T) {
	// A scrape would leave out the metrics that have no value yet.
	descriptions := make(chan *prometheus.Desc)
	go func() {
		metrics.New().Registry.Describe(descriptions)
		freshness{}.Describe(descriptions)
		close(descriptions)
	}()
	name := regexp.MustCompile(`\b((?:tacho|process|go)_\w+?)(?:_bucket)?\b`)
	exists := map[string]bool{}
	for description := range descriptions {
		if match := name.FindStringSubmatch(description.String()); match != nil {
			exists[match[1]] = true
		}
	}
	for _, path := range []string{"prometheus/alerts.yml", "grafana/dashboard.json"} {
		text, err := os.ReadFile("../../deploy/" + path)
		if err != nil {
			t.Fatal(err)
		}
		named := name.FindAllStringSubmatch(string(text), -1)
		if len(named) == 0 {
			t.Errorf("%s names no metric", path)
		}
		for _, match := range named {
			if !exists[match[1]] {
				t.Errorf("%s names %s, which the service does not report", path, match[0])
			}
		}
	}
}
