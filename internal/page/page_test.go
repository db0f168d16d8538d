package page

import (
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"tachostream/detect"
)

func call(method, target string, header http.Header) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	maps.Copy(request.Header, header)
	Handler().ServeHTTP(answer, request)
	return answer
}

// sources returns the page's own HTML and scripts, by path.
func sources(t *testing.T) map[string]string {
	names, err := fs.Glob(files, "assets/js/*.js")
	if err != nil || len(names) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	texts := map[string]string{}
	for _, name := range append(names, "index.html") {
		texts[name] = call(http.MethodGet, "/"+name, nil).Body.String()
	}
	return texts
}

func TestFilesAreServedUnderThePolicy(t *testing.T) {
	for target, contentType := range map[string]string{
		"/": "text/html", "/assets/js/main.js": "text/javascript", "/assets/words/ko.json": "application/json",
		"/assets/lib/leaflet-1.9.4/LICENSE": "text/plain", "/assets/lib/uplot-1.6.32/LICENSE": "text/plain",
	} {
		answer := call(http.MethodGet, target, nil)
		header := answer.Header()
		if answer.Code != http.StatusOK || !strings.HasPrefix(header.Get("Content-Type"), contentType) ||
			!strings.HasPrefix(header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: %d %v", target, answer.Code, header)
		}
		if again := call(http.MethodGet, target, http.Header{"If-None-Match": {header.Get("ETag")}}); again.Code != http.StatusNotModified {
			t.Errorf("%s with its ETag: %d", target, again.Code)
		}
	}
	for _, target := range []string{"/assets", "/assets/js/", "/page.go", "/assets/../../page.go"} {
		if answer := call(http.MethodGet, target, nil); answer.Code != http.StatusNotFound {
			t.Errorf("%s: %d", target, answer.Code)
		}
	}
	if answer := call(http.MethodPost, "/", nil); answer.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: %d", answer.Code)
	}
}

func TestThePageNeedsOnlyFilesOfItsOwn(t *testing.T) {
	reference := regexp.MustCompile(`(?:src=|href=|from )"([^"#][^"]*)"`)
	for name, text := range sources(t) {
		for _, match := range reference.FindAllStringSubmatch(text, -1) {
			target := "/" + path.Join(path.Dir(name), match[1])
			if !strings.HasPrefix(target, "/v1/") && call(http.MethodGet, target, nil).Code != http.StatusOK {
				t.Errorf("%s refers to %s, which is not served", name, match[1])
			}
		}
	}
}

func TestNoScriptParsesTextAsHTML(t *testing.T) {
	parser := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser`)
	for name, text := range sources(t) {
		if found := parser.FindString(text); found != "" {
			t.Errorf("%s uses %s; build nodes with dom.js", name, found)
		}
	}
}

func TestBothLanguagesHaveEveryText(t *testing.T) {
	english, err := Words("en")
	korean, koreanErr := Words("ko")
	if err != nil || koreanErr != nil || len(english) != len(korean) {
		t.Fatalf("%d English texts (%v), %d Korean ones (%v)", len(english), err, len(korean), koreanErr)
	}
	placeholder := regexp.MustCompile(`\{\w+\}`)
	placeholders := func(text string) []string { return slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))) }
	groups := map[string]bool{}
	for key, text := range english {
		groups[strings.Split(key, ".")[0]] = true
		if korean[key] == "" || !slices.Equal(placeholders(text), placeholders(korean[key])) {
			t.Errorf("%s is %q in English and %q in Korean", key, text, korean[key])
		}
	}
	var used []string
	for kind := range detect.Kind(detect.NumKinds) {
		used = append(used, "kind."+kind.String(), "unit."+kind.Unit())
	}
	key := regexp.MustCompile(`"((\w+)\.[\w.]+)"`)
	for _, text := range sources(t) {
		for _, match := range key.FindAllStringSubmatch(text, -1) {
			if groups[match[2]] {
				used = append(used, match[1])
			}
		}
	}
	for _, key := range used {
		if english[key] == "" {
			t.Errorf("there is no text for %s", key)
		}
	}
}
