// Package access says who a caller of the HTTP API is, and what it may do.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Right is a part of the API.
type Right string

// The rights. Counts is apart from Forecasts because a fleet could subtract its
// own driving from them, and be left with its neighbour's.
const (
	Forecasts Right = "forecasts"
	Counts    Right = "counts"
	Vehicles  Right = "vehicles"
	Dismiss   Right = "dismiss"
	Ingest    Right = "ingest"
)

const admin = "admin"

var roles = map[string]struct {
	rights   []Right
	hasFleet bool
}{
	admin:        {[]Right{Forecasts, Counts, Vehicles, Dismiss, Ingest}, false},
	"aggregates": {[]Right{Forecasts, Counts}, false},
	"fleet":      {[]Right{Forecasts, Vehicles}, true},
	"reviewer":   {[]Right{Forecasts, Vehicles, Dismiss}, true},
	"ingest":     {[]Right{Ingest}, true},
}

// Caller is whoever made a request. The zero one may do nothing.
type Caller struct {
	Name string `json:"name,omitempty"`
	Role string `json:"role"`
	// Fleet is the one fleet that the rights are for, or "" if they are for all.
	Fleet string `json:"fleet,omitempty"`
	// Open says that the server has no tokens.
	Open   bool    `json:"open"`
	Rights []Right `json:"may"`
}

// May reports whether the caller has a right.
func (c Caller) May(right Right) bool { return slices.Contains(c.Rights, right) }

// Sees reports whether the caller may read a fleet's data.
func (c Caller) Sees(fleet string) bool {
	return c.May(Vehicles) && (c.Fleet == "" || c.Fleet == fleet)
}

// Tokens holds digests only, so that no log or dump of it gives a token away.
type Tokens []token

type token struct {
	digest [sha256.Size]byte
	caller Caller
}

const maxFleetBytes = 128

var (
	entryForm = regexp.MustCompile(`^(\S+)\s+(\S+)\s+(\S+)\s*(.*)$`)
	nameForm  = regexp.MustCompile(`^[\pL\pN._@-]{1,64}$`)
	// RFC 6750's characters, in a number that cannot be guessed.
	tokenForm = regexp.MustCompile(`^[A-Za-z0-9._~+/=-]{16,512}$`)
)

// Add reads entries of the form "NAME TOKEN ROLE [FLEET]", skipping blank ones
// and comments. Errors quote nothing, since any field may be a misplaced token.
func (t Tokens) Add(entries []string) (Tokens, error) {
	before := len(t)
	for i, entry := range entries {
		entry = strings.TrimSpace(strings.TrimPrefix(entry, "\uFEFF"))
		if entry == "" || entry[0] == '#' {
			continue
		}
		next, err := parseEntry(entry)
		if err == nil && slices.ContainsFunc(t, func(other token) bool { return other.digest == next.digest }) {
			err = errors.New("the token is given twice; make a new one for each entry")
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		t = append(t, next)
	}
	if len(t) == before {
		return nil, errors.New("there is no token; write lines of NAME TOKEN ROLE [FLEET]")
	}
	return t, nil
}

func parseEntry(entry string) (token, error) {
	fields := entryForm.FindStringSubmatch(entry)
	if fields == nil || !utf8.ValidString(entry) || strings.ContainsRune(entry, 0) {
		return token{}, errors.New("write NAME TOKEN ROLE [FLEET], in UTF-8")
	}
	name, secret, fleet := fields[1], fields[2], fields[4]
	role, isRole := roles[fields[3]]
	switch {
	case !isRole:
		return token{}, errors.New("the third field is the role: admin, aggregates, fleet, reviewer or ingest")
	case !tokenForm.MatchString(secret):
		return token{}, errors.New("the second field is the token: 16 to 512 letters, digits and -._~+/=, as from 'openssl rand -hex 24'")
	case !nameForm.MatchString(name):
		return token{}, errors.New("the first field is a name: up to 64 letters, digits and ._@-")
	case role.hasFleet && (fleet == "" || len(fleet) > maxFleetBytes || strings.ContainsFunc(fleet, unicode.IsControl)):
		return token{}, fmt.Errorf("this role is for one fleet; end the line with its id, of up to %d bytes", maxFleetBytes)
	case !role.hasFleet && fleet != "":
		return token{}, errors.New("this role covers all fleets; end the line after it, or use the role fleet")
	}
	return token{sha256.Sum256([]byte(secret)), Caller{Name: name, Role: fields[3], Fleet: fleet, Rights: role.rights}}, nil
}

// find compares with every token, each in constant time.
func (t Tokens) find(secret string) (caller Caller, found bool) {
	digest := sha256.Sum256([]byte(secret))
	for i := range t {
		if subtle.ConstantTimeCompare(digest[:], t[i].digest[:]) == 1 {
			caller, found = t[i].caller, true
		}
	}
	return caller, found
}
