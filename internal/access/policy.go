package access

import (
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// Policy says how callers are told apart. The zero one takes every caller on
// this machine as an admin.
type Policy struct {
	Tokens Tokens
	// Open takes every caller as an admin, on any address and under any host name.
	Open bool
}

// The refusals of Identify. The first two ask for a token.
var (
	ErrNoToken      = errors.New("this server needs a token; send the header 'Authorization: Bearer TOKEN'")
	ErrUnknownToken = errors.New("the token is not known; ask the server's operator for one")
	ErrForeignHost  = errors.New("without tokens this server answers only as localhost; use that name, or start it with --tokens-file or --no-auth")
	ErrCrossOrigin  = errors.New("without tokens this server takes no request from another site's page")
)

// Allows reports whether the API may be served on an address.
func (p Policy) Allows(address net.IP) bool {
	return address.IsLoopback() || len(p.Tokens) > 0 || p.Open
}

var crossOrigin http.CrossOriginProtection

// Identify returns the caller of a request.
func (p Policy) Identify(r *http.Request) (Caller, error) {
	if len(p.Tokens) > 0 {
		scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if !strings.EqualFold(scheme, "Bearer") {
			return Caller{}, ErrNoToken
		}
		caller, found := p.Tokens.find(strings.TrimSpace(secret))
		if !found {
			return Caller{}, ErrUnknownToken
		}
		return caller, nil
	}
	// A browser reaches loopback for any page. A page can read the answer by
	// pointing its own name here, and can write with a form whatever its name.
	if !p.Open && !isLocal(r.Host) {
		return Caller{}, ErrForeignHost
	}
	if crossOrigin.Check(r) != nil {
		return Caller{}, ErrCrossOrigin
	}
	return Caller{Name: "anonymous", Role: admin, Open: true, Rights: roles[admin].rights}, nil
}

func isLocal(hostAndPort string) bool {
	host := strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostAndPort}).Hostname()), ".")
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback()
}
