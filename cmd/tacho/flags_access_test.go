package main

import (
	"fmt"
	"strings"
	"testing"
)

// The policy is settled before any port is opened, so this opens none.
func TestAddressesBeyondLoopbackNeedTokensOrConsent(t *testing.T) {
	const two = "a 0123456789abcdef admin; b 0123456789abcdeg ingest acme"
	for _, c := range []struct {
		listen, list string
		open         bool
		want         string
	}{
		{"127.0.0.1:8080", "", false, "0 <nil>"},
		{"[::1]:8080", "", false, "0 <nil>"},
		{":8080", "", false, "give --tokens-file"},
		{"0.0.0.0:8080", "", false, "give --tokens-file"},
		{"[::]:8080", "", false, "give --tokens-file"},
		{":8080", "", true, "0 <nil>"},
		{":8080", two, false, "2 <nil>"},
		{":8080", two, true, "contradicts"},
		{":8080", " ; ", false, "TACHO_TOKENS: there is no token"},
	} {
		t.Setenv(tokensVariable, c.list)
		policy, err := (&accessFlags{open: c.open}).policy(c.listen)
		if got := fmt.Sprint(len(policy.Tokens), " ", err); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
