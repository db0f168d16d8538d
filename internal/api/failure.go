package api

import (
	"errors"
	"fmt"
	"net/http"
)

const retryAfter = "2" // seconds

// failure is an error whose text is meant for the caller.
type failure struct {
	status int
	Reason string `json:"reason"`
	Text   string `json:"error"`
}

func (f *failure) Error() string { return f.Text }

var reasons = map[int]string{
	http.StatusBadRequest: "bad_request", http.StatusMethodNotAllowed: "bad_request",
	http.StatusUnauthorized: "unauthorized", http.StatusForbidden: "forbidden",
	http.StatusNotFound: "not_found", http.StatusConflict: "conflict",
	http.StatusTooManyRequests: "busy", http.StatusServiceUnavailable: "unavailable",
}

func fail(status int, format string, args ...any) *failure {
	return &failure{status, reasons[status], fmt.Sprintf(format, args...)}
}

func (s *server) refuse(w http.ResponseWriter, r *http.Request, err error) {
	f, isForCaller := errors.AsType[*failure](err)
	if !isForCaller {
		// The cause may name servers and keys, which a caller has no need to know.
		if r.Context().Err() == nil {
			s.Log.Warn("a request failed", "route", r.Pattern, "error", err)
		}
		f = fail(http.StatusServiceUnavailable, "Redis or Kafka gave no usable answer in time; try again, and see the server's log for the cause")
	}
	if f.status == http.StatusTooManyRequests || f.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", retryAfter)
	}
	_ = writeJSON(w, f.status, jsonType, f) // strings always encode
}
