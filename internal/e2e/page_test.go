//go:build integration

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tachostream/internal/shareddata"
	"tachostream/internal/sim"
	"tachostream/internal/testservers"
)

// markup would make an element if it were ever parsed as HTML.
const markup = `<img class=planted src=x>`

// roadColour is that of layers.js, as a pixel of a canvas.
const roadColour = 0xff64141b

const adminToken = "admin-token-0123456789"

var pageTokens = []string{"TACHO_TOKENS=boss " + adminToken + " admin; city city-token-0123456789 aggregates; " +
	"acme acme-token-0123456789 fleet acme; gateway gateway-token-0123456789 ingest acme"}

// TestPage needs Chromium and no servers. Its parts take turns, since the page rests in a tab that is not in front.
func TestPage(t *testing.T) {
	browser := startBrowser(t)
	t.Run("demo", func(t *testing.T) { testDemoPage(t, browser) })
	t.Run("tokens, markup and stale data", func(t *testing.T) { testServicePage(t, browser) })
	t.Run("no records", func(t *testing.T) { testEmptyPage(t, browser) })
	t.Run("Seoul", func(t *testing.T) { testSeoulPage(t, browser) })
	t.Run("report", func(t *testing.T) { testReportPage(t, browser) })
}

func freeOrigin(t *testing.T) string {
	return fmt.Sprintf("http://127.0.0.1:%d", testservers.FreePort(t))
}

func servePage(t *testing.T, origin string, env []string, args ...string) *process {
	p := startTacho(t, env, append(args, "--listen", strings.TrimPrefix(origin, "http://"))...)
	p.await("the page", func() bool {
		response, err := (&http.Client{Timeout: patience}).Get(origin)
		return err == nil && response.Body.Close() == nil
	})
	return p
}

func testDemoPage(t *testing.T, browser context.Context) {
	origin := freeOrigin(t)
	demo := servePage(t, origin, nil, "demo", "--vehicles", "16", "--pace", "900")
	b := openTab(t, browser, origin, "/?lang=en")
	b.awaitText("#simulated", "Simulated data")
	b.await(`all("#ranking button").length === 25 && all("#legend ol li").length === 6 && text(".zone-label span")`)
	b.await(`all("#zone-drivers li").length > 2 && all("#zone-card canvas").length === 2`)
	b.awaitText("#zone-drivers", "Inputs known: 100%")

	// All that follows uses the keyboard alone.
	b.press("#find-zone", "figment c"+kb.Tab+kb.Enter)
	b.awaitText("#zone-name", "Figment Central")
	b.press("#step", kb.End)
	b.awaitText("#step-label", "6 h ahead")
	b.await(`text("#ranking b") === text("#zone-steps li:last-child [aria-pressed=true] b")`)
	b.press("#find-zone", strings.Repeat(kb.Backspace, len("figment c"))+kb.Tab+kb.Home+kb.ArrowDown)
	b.await(`document.activeElement.ariaCurrent && text("#ranking [aria-current] bdi") === text("#zone-name") && text("#zone-name")`)

	b.press("#show-hotspots", " "+kb.Tab+" ")
	b.await(`all("#hotspots li").length > 0 && text("#roads").includes("riskiest roads")`)
	b.await(`new Uint32Array($("#map canvas").getContext("2d").getImageData(0, 0, 2000, 2000).data.buffer).includes(%d)`, roadColour)
	b.press("#roads summary", kb.Enter)
	b.awaitText("#roads li", "Avenue")

	// Only the event stream can bring an offence that the first load did not have.
	b.await(`(window.firstSeen ??= $("#offence-list button").dataset.key) !== $("#offence-list button").dataset.key`)
	b.press("#offence-list button", kb.ArrowDown+kb.Enter)
	b.await(`$("#evidence").open && $("#evidence canvas") && all("#evidence-samples tbody tr").length > 1`)
	b.awaitText("#evidence-facts", "ktsa-2015")
	b.press("", kb.Escape)
	b.await(`!$("#evidence").open && $("#offence-list").contains(document.activeElement)`)

	const distances = `all("#fleet-table td:nth-child(3)").map((cell) => parseFloat(cell.innerText))`
	b.press(`#fleet-table [data-key="distance_km"]`, kb.Enter)
	b.await(`text("#fleet-table [aria-sort=descending]").includes("Distance") && %s.every((km, i, list) => !(km > list[i-1]))`, distances)
	b.press("", kb.Enter)
	b.await(`text("#fleet-table [aria-sort=ascending]").includes("Distance") && %s.every((km, i, list) => !(km < list[i-1]))`, distances)
	b.press("#next", kb.Enter)
	b.awaitText("#fleet-range", "13–16 / 16")
	b.awaitText("#tiles", "scored on")

	b.press("#language", kb.Enter)
	b.await(`document.documentElement.lang === "ko" && text("#fleet-table").includes("점수") && text("#legend").includes("확률") && text("#simulated").includes("시뮬레이션")`)
	b.await(`!/undefined|NaN|null|\b[a-z]+\.[a-z]\w+/.test(document.body.innerText) && !text(".problem")`)
	b.wantNoSideScrollOnAPhone()
	b.wantQuietConsole()

	demo.kill()
	b.await(`text("#offline") && text("#stream-state") && getComputedStyle($("main")).filter.includes("grayscale")`)
}

// harshDrive is three seconds with one rapid acceleration, in central Seoul, as JSON Lines.
func harshDrive(fleet, vehicle string, start time.Time) string {
	var lines strings.Builder
	for second, speed := range []int{20, 30, 30} {
		line, _ := json.Marshal(map[string]any{
			"fleet_id": fleet, "vehicle_id": vehicle, "driver_id": vehicle, "vehicle_type": "bus", "speed": speed,
			"time": start.Add(time.Duration(second) * time.Second), "lon": 126.99, "lat": 37.56 + float64(second)*7e-5,
		})
		fmt.Fprintf(&lines, "%s\n", line)
	}
	return lines.String()
}

var pageMorning = time.Date(2025, time.March, 3, 0, 0, 0, 0, time.UTC)

// postDrives has three vehicles drive every ten minutes, from one time of the morning to another.
func postDrives(t *testing.T, origin string, from, to time.Duration) {
	var body strings.Builder
	for ; from <= to; from += 10 * time.Minute {
		start := pageMorning.Add(from)
		body.WriteString(harshDrive("acme", "acme-bus", start) + harshDrive(markup, markup, start) + harshDrive("rival", "rival-bus", start))
	}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, origin+"/v1/records", strings.NewReader(body.String()))
	check(t, err)
	request.Header.Set("Authorization", "Bearer "+adminToken)
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Fatalf("posting records: %s", response.Status)
	}
}

func runFlags(t *testing.T, zones string) []string {
	return []string{"run", "--data-dir", t.TempDir(), "--clock", "event", "--partitions", "1", "--commit-interval", "100ms", "--zones", zones}
}

func testServicePage(t *testing.T, browser context.Context) {
	origin, zones := freeOrigin(t), filepath.Join(t.TempDir(), "zones.geojson")
	check(t, os.WriteFile(zones, fmt.Appendf(nil, `{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"id":"a/b?\"#","name":%q},
		"geometry":{"type":"Polygon","coordinates":[[[126.9,37.5],[127.1,37.5],[127.1,37.7],[126.9,37.7],[126.9,37.5]]]}}]}`, markup), 0o600))
	flags := runFlags(t, zones)
	service := servePage(t, origin, pageTokens, flags...)
	b := openTab(t, browser, origin, "/?lang=en")
	signIn := func(token string) { b.press("#token", token+kb.Enter) }
	signIn("no-such-token-0123456789")
	b.awaitText("#sign-in", "does not know this token")
	signIn("gateway-token-0123456789")
	b.awaitText("#sign-in", "may only send records")
	signIn(adminToken)

	// What is missing says so, and is not shown as zero.
	b.awaitText("#map-note", "No forecast yet")
	b.await(`all("#tiles .missing").length === 3 && !text("#simulated") && !text("#slider")`)

	postDrives(t, origin, 0, 80*time.Minute)
	b.awaitText("#map-note", "No model is loaded")
	b.awaitText("#zone-history", "not observed")
	for _, selector := range []string{"#ranking", "#zone-name", ".zone-label span", "#offence-list", "#fleet-table"} {
		b.awaitText(selector, markup)
	}
	centre, err := evaluate[[]float64](b, `(($("#map").scrollIntoView(), box = $("#map").getBoundingClientRect()), [box.x + box.width/2, box.y + box.height/2])`)
	check(t, err)
	b.do(chromedp.MouseEvent("mouseMoved", centre[0], centre[1]))
	b.awaitText(".leaflet-tooltip", markup)

	b.press(`#fleet-table tbody button[data-key*="planted"]`, kb.Enter)
	b.await(`text("#offences-title").includes(%q) && text("#offence-list") && !text("#offence-list").includes("-bus")`, markup)
	b.press("#offence-list button", kb.End+kb.Enter)
	b.awaitText("#evidence-facts", markup)
	b.press("#dismiss input", markup+kb.Enter)
	b.awaitText("#dismissed", "Dismissed by boss, and left out of the score: "+markup)
	b.press("", kb.Escape)
	b.awaitText("#offence-list", "(dismissed)")
	b.await(`!$(".planted") && !text(".problem")`)

	b.press("#sign-out", kb.Enter)
	signIn("city-token-0123456789")
	b.awaitText("#fleet", "for aggregates only")
	b.await(`$("#zone-history canvas") && !document.body.textContent.includes("-bus") && !text(".problem")`)

	b.press("#sign-out", kb.Enter)
	signIn("acme-token-0123456789")
	b.awaitText("#fleet-table", "acme-bus")
	b.awaitText("#zone-history", "may not see")
	b.press("#show-hotspots", " ")
	b.awaitText("#hotspots", "may not see")
	b.press("#offence-list button", kb.Enter)
	b.await(`$("#evidence").open && !text("#dismiss") && !document.body.textContent.includes("rival") && !text(".problem")`)
	b.press("", kb.Escape)
	b.wantQuietConsole("status of 401", "status of 403")

	// The page outlives a restart. With no forecaster, the records then leave the forecast behind.
	b.await(`!$(".stale")`)
	service.stop()
	b.await(`text("#offline")`)
	servePage(t, origin, pageTokens, append(flags, "--roles", "detect,web")...)
	postDrives(t, origin, 90*time.Minute, 5*time.Hour)
	b.awaitText("#map-note", "Out of date")
	b.await(`!text("#offline") && text("#tiles .warning").includes("Out of date") && getComputedStyle($("#ranking")).filter.includes("grayscale")`)
}

// A live deployment ranks its zones at the start, from hours that it never saw.
func testEmptyPage(t *testing.T, browser context.Context) {
	origin, zones := freeOrigin(t), filepath.Join(t.TempDir(), "city.geojson")
	check(t, os.WriteFile(zones, sim.CityGeoJSON(), 0o600))
	servePage(t, origin, nil, "run", "--data-dir", t.TempDir(), "--partitions", "1", "--zones", zones)
	b := openTab(t, browser, origin, "/?lang=en")
	b.await(`all("#ranking b").length === 25 && all("#ranking b").every((value) => value.innerText === "–")`)
	b.await(`all("#tiles .missing").length === 3 && text("#tiles").includes("tacho replay")`)
	b.wantQuietConsole()
}

func testSeoulPage(t *testing.T, browser context.Context) {
	origin := freeOrigin(t)
	servePage(t, origin, nil, runFlags(t, shareddata.Path(t, "boundaries/seoul-districts.geojson"))...)
	postDrives(t, origin, 0, 80*time.Minute)
	b := openTab(t, browser, origin, "/?lang=ko")
	b.await(`all("#ranking button").length === 25 && text(".zone-label span").includes("강서구")`)
	b.awaitText("#offence-list", "acme-bus · 중구")
	b.wantQuietConsole()
}

func testReportPage(t *testing.T, browser context.Context) {
	dir := t.TempDir()
	records, report := filepath.Join(dir, "records.jsonl"), filepath.Join(dir, "report.html")
	drives := harshDrive("", markup, pageMorning) + harshDrive("", "twice", pageMorning) + harshDrive("", "twice", pageMorning.Add(time.Hour))
	check(t, os.WriteFile(records, []byte(drives), 0o600))
	tacho(t, "report", records, "--out", report)
	b := openTab(t, browser, "file://"+report, "")
	b.await(`text("#vehicles tbody th") === %q && !$(".planted") && all("figure").length === 3`, markup+"\ntwice")
	b.press("#vehicles th:nth-child(10) button", kb.Enter)
	b.await(`text("#vehicles [aria-sort=descending]") === "Offences" && text("#vehicles tbody th") === %q`, "twice\n"+markup)
	b.wantNoSideScrollOnAPhone()
	b.wantQuietConsole()
}
