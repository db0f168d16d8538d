package access

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
)

const secret = "0123456789abcdef"

func identify(p Policy, host, authorization string) (Caller, error) {
	return p.Identify(&http.Request{Method: http.MethodGet, Host: host, Header: http.Header{"Authorization": {authorization}}})
}

func TestTokens(t *testing.T) {
	tokens, err := Tokens{}.Add([]string{"\uFEFF# staff\r", "", "ops " + secret + "1 admin\r", " 배차실\t" + secret + "2  fleet  서울 교통 #2 "})
	if err != nil {
		t.Fatal(err)
	}
	policy := Policy{Tokens: tokens}
	if dump := fmt.Sprintf("%+v %#v", policy, policy); strings.Contains(dump, secret) {
		t.Errorf("a dump shows a token: %s", dump)
	}
	caller, err := identify(policy, "tacho.example", "bearer  "+secret+"2")
	if err != nil || caller.Name != "배차실" || !caller.Sees("서울 교통 #2") || caller.Sees("") || caller.Sees("서울") || caller.May(Dismiss) {
		t.Errorf("got %+v, %v", caller, err)
	}
	for header, want := range map[string]error{
		"Bearer " + secret + "1": nil, "": ErrNoToken, "Basic " + secret + "1": ErrNoToken, secret + "1": ErrNoToken,
		"Bearer": ErrUnknownToken, "Bearer " + secret: ErrUnknownToken, "Bearer " + secret + "11": ErrUnknownToken, "Bearer ops": ErrUnknownToken,
	} {
		if caller, err := identify(policy, "localhost", header); !errors.Is(err, want) || caller.May(Forecasts) != (want == nil) {
			t.Errorf("%q: got %+v, %v; want %v", header, caller, err, want)
		}
	}
}

func TestWrongEntriesAreRefusedWithoutShowingTheToken(t *testing.T) {
	for entries, want := range map[string]string{
		"# nothing":                      "there is no token",
		"\nSECRET":                       "line 2: write NAME TOKEN ROLE",
		"a admin SECRET":                 "the third field is the role",
		"SECRET a admin":                 "the second field is the token",
		`a "SECRET" admin`:               "the second field is the token",
		"a=b SECRET admin":               "the first field is a name",
		"a SECRET fleet":                 "end the line with its id",
		"a SECRET ingest":                "end the line with its id",
		"a SECRET aggregates acme":       "covers all fleets",
		"a SECRET fleet \xbc\xad":        "in UTF-8",
		"a SECRET admin\nb SECRET admin": "line 2: the token is given twice",
	} {
		_, err := Tokens{}.Add(strings.Split(strings.ReplaceAll(entries, "SECRET", secret), "\n"))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q: got %v, want %q", entries, err, want)
		}
	}
}

func TestOnlyAnExplicitlyOpenServerAnswersUnderAnyName(t *testing.T) {
	if _, err := identify(Policy{}, "tacho.example", ""); !errors.Is(err, ErrForeignHost) {
		t.Errorf("got %v", err)
	}
	if caller, err := identify(Policy{Open: true}, "tacho.example", ""); err != nil || !caller.May(Ingest) {
		t.Errorf("got %+v, %v", caller, err)
	}
	form := &http.Request{Method: http.MethodPost, Host: "tacho.example", Header: http.Header{"Sec-Fetch-Site": {"cross-site"}}}
	if _, err := (Policy{Open: true}).Identify(form); !errors.Is(err, ErrCrossOrigin) {
		t.Errorf("got %v", err)
	}
	if !(Policy{}).Allows(net.IPv6loopback) || (Policy{}).Allows(nil) {
		t.Error("the zero policy must allow loopback, and not every interface")
	}
}
