//go:build integration

package e2e

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

// tab is a browser tab that notes what its console says and what it asks for.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu                 sync.Mutex
	problems, requests []string
}

// startBrowser runs the Chromium of TACHO_TEST_BROWSER, or the first on the PATH.
func startBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.StartTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if path := os.Getenv("TACHO_TEST_BROWSER"); path != "" {
		options = append(options, chromedp.ExecPath(path))
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	if err := chromedp.Do(browser, chromedp.Navigate("about:blank")); err != nil {
		t.Fatalf("starting Chromium, which must be on the PATH or in TACHO_TEST_BROWSER: %v", err)
	}
	return browser
}

// openTab shows an address. The test fails if the tab asks for anything that does not begin with origin.
func openTab(t *testing.T, browser context.Context, origin, path string) *tab {
	ctx, closeTab := chromedp.NewContext(browser)
	b := &tab{t: t, ctx: ctx}
	messages, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)
	var listeners sync.WaitGroup
	listeners.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			b.note(&b.problems, message.Text)
		}
	})
	listeners.Go(func() {
		for event, err := range requests {
			if err != nil {
				return
			}
			b.note(&b.requests, event.Request.URL)
		}
	})
	t.Cleanup(func() {
		closeTab()
		listeners.Wait()
		if len(b.requests) == 0 {
			t.Error("no request was seen, not even that for the page")
		}
		for _, address := range b.requests {
			if !strings.HasPrefix(address, origin) && !strings.HasPrefix(address, "data:") {
				t.Errorf("the page asked for %s", address)
			}
		}
	})
	b.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(origin+path))
	return b
}

func (b *tab) note(list *[]string, entry string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*list = append(*list, entry)
}

// wantQuietConsole fails on any message so far that holds none of the excuses.
func (b *tab) wantQuietConsole(excuses ...string) {
	b.t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, problem := range b.problems {
		if !slices.ContainsFunc(excuses, func(excuse string) bool { return strings.Contains(problem, excuse) }) {
			b.t.Errorf("the console says: %s", problem)
		}
	}
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	check(b.t, chromedp.Do(ctx, steps...))
}

// helpers are known to every expression. Text is what a user sees, so it is empty for what is hidden.
const helpers = `const $ = (s) => document.querySelector(s), all = (s) => [...document.querySelectorAll(s)],
	text = (s) => all(s).filter((e) => e.checkVisibility()).map((e) => e.innerText).join("\n");`

func evaluate[T any](b *tab, expression string) (T, error) {
	return chromedp.Run(b.ctx, chromedp.Evaluate[T]("(() => {"+helpers+"return "+expression+"})()"))
}

// await waits until a JavaScript expression holds.
func (b *tab) await(format string, args ...any) {
	b.t.Helper()
	condition := fmt.Sprintf(format, args...)
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		holds, err := evaluate[bool](b, "Boolean("+condition+")")
		if holds {
			return
		}
		if time.Now().After(deadline) {
			shown, _ := evaluate[string](b, "document.body.innerText")
			b.wantQuietConsole()
			b.t.Fatalf("gave up waiting for %s (%v); the page says:\n%s", condition, err, shown)
		}
	}
}

func (b *tab) awaitText(selector, part string) {
	b.t.Helper()
	b.await("text(%q).includes(%q)", selector, part)
}

// press types keys on an element, or with no selector wherever the focus is.
func (b *tab) press(selector, keys string) {
	b.t.Helper()
	if selector != "" {
		b.await("($(%q).focus(), $(%[1]q) === document.activeElement)", selector)
	}
	b.do(chromedp.KeyEvent(keys))
}

func (b *tab) wantNoSideScrollOnAPhone() {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(360, 740))
	b.await("innerWidth === 360 && document.documentElement.scrollWidth <= 360")
}
