package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"tachostream/internal/access"
)

// tokensVariable has no flag, because anyone on a machine can read its command lines.
const tokensVariable = "TACHO_TOKENS"

// accessFlags say who may use the API.
type accessFlags struct {
	tokenFile string
	open      bool
}

func (f *accessFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.tokenFile, "tokens-file", "", "`file` of API tokens, each a line of NAME TOKEN ROLE [FLEET]; "+tokensVariable+" may hold such lines too")
	flags.BoolVar(&f.open, "no-auth", false, "let everyone who reaches --listen read and write all data, also beyond loopback")
}

// policy reads the tokens, and refuses to serve an address beyond loopback without any.
func (f *accessFlags) policy(listen string) (policy access.Policy, err error) {
	policy.Open = f.open
	if f.tokenFile != "" {
		text, err := textFile(f.tokenFile).ReadBytes()
		if err != nil {
			// The name is left out, since it may be a token given in the wrong place.
			return policy, fmt.Errorf("--tokens-file: the file cannot be read (%w); name a file with lines of NAME TOKEN ROLE [FLEET]", cmp.Or(errors.Unwrap(err), err))
		}
		if policy.Tokens, err = policy.Tokens.Add(strings.Split(string(text), "\n")); err != nil {
			return policy, fmt.Errorf("%s: %w", f.tokenFile, err)
		}
	}
	if list := os.Getenv(tokensVariable); list != "" {
		if policy.Tokens, err = policy.Tokens.Add(strings.Split(strings.ReplaceAll(list, ";", "\n"), "\n")); err != nil {
			return policy, fmt.Errorf("%s: %w", tokensVariable, err)
		}
	}
	if policy.Open && len(policy.Tokens) > 0 {
		return policy, usageErrorf("--no-auth contradicts the tokens that were given; leave one of the two out")
	}
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return policy, usageErrorf("--listen %q: write host:port, such as 127.0.0.1:8080 (%v)", listen, err)
	}
	if !policy.Allows(address.IP) {
		return policy, usageErrorf("--listen %s would show drivers' data to the network; give --tokens-file FILE or %s, or go without with --no-auth", listen, tokensVariable)
	}
	return policy, nil
}
