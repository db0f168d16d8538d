package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"tachostream/internal/recordfile"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

var errTooManyRows = fail(http.StatusRequestEntityTooLarge, wire.ReasonTooLarge, "the request has too many rows or too much text in them; split it, to at most %d rows each", maxRows)

func tooLarge(limit int64) *failure {
	return fail(http.StatusRequestEntityTooLarge, wire.ReasonTooLarge, "the body is over the limit of %d bytes, which also holds once it is unpacked; split it", limit)
}

// readBody returns the body, without its gzip layer if it has one.
func readBody(w http.ResponseWriter, r *http.Request, limit int64, share *share) ([]byte, error) {
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity", "gzip", "x-gzip":
	default:
		return nil, fail(http.StatusUnsupportedMediaType, reasonBadRequest, "Content-Encoding %.40q is not supported; use gzip or none", encoding)
	}
	if strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "multipart/") {
		return nil, fail(http.StatusUnsupportedMediaType, reasonBadRequest, "forms are not supported; send the file itself as the body, as curl --data-binary @FILE does")
	}
	if r.ContentLength > limit {
		return nil, tooLarge(limit)
	}
	if err := share.spend(requestCost / 2); err != nil {
		return nil, err
	}
	// A sender that stalls must not keep its share for ever. Not every writer has deadlines.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout))
	body, err := readUnzipped(http.MaxBytesReader(w, r.Body, limit), limit, share)
	switch {
	case err == nil:
		_ = control.SetReadDeadline(time.Time{})
	case errors.As(err, new(*failure)):
	case errors.As(err, new(*http.MaxBytesError)):
		err = tooLarge(limit)
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fail(http.StatusRequestTimeout, reasonBadRequest, "the body took more than %s to arrive; send smaller requests", bodyTimeout)
	default:
		err = fail(http.StatusBadRequest, reasonUnreadable, "the body is broken or cut short (%v); send it again", err)
	}
	return body, err
}

func readUnzipped(input io.Reader, limit int64, share *share) ([]byte, error) {
	buffered := bufio.NewReader(input)
	magic, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if input = buffered; bytes.Equal(magic, []byte("\x1f\x8b")) {
		if input, err = gzip.NewReader(buffered); err != nil {
			return nil, err
		}
	}
	var body bytes.Buffer
	for {
		n, err := body.ReadFrom(io.LimitReader(input, requestCost))
		switch {
		case err != nil:
			return nil, err
		case int64(body.Len()) > limit:
			return nil, tooLarge(limit)
		case n == 0:
			return body.Bytes(), nil
		}
		if err := share.spend(int(n)); err != nil {
			return nil, err
		}
	}
}

// options are a request's query. They have the names of the reading flags of
// 'tacho detect', which the readers' messages mention.
type options struct {
	recordfile.Options
	vehicleType string
	// converts is set if values have to be converted, which only the file reader does.
	converts bool
}

var optionSetters = map[string]func(o *options, value string) error{
	"tz":           func(o *options, v string) (err error) { o.Table.Location, err = time.LoadLocation(v); return err },
	"fleet-id":     func(o *options, v string) error { o.FleetID = v; return nil },
	"vehicle-id":   func(o *options, v string) error { o.VehicleID = v; return nil },
	"vehicle-type": func(o *options, v string) error { o.vehicleType = v; return nil },
	"column":       func(o *options, v string) error { return o.Columns.Set(v) },
	"speed-unit":   func(o *options, v string) error { o.converts = true; return o.SpeedUnit.Set(v) },
	"swap-lon-lat": func(o *options, v string) (err error) {
		if o.converts, o.SwapLonLat = true, true; v != "" {
			o.SwapLonLat, err = strconv.ParseBool(v)
		}
		return err
	},
	"date-order": func(o *options, v string) (err error) { o.Table.DateOrder, err = table.ParseDateOrder(v); return err },
	"sheet":      func(o *options, v string) error { o.Table.Sheet = v; return nil },
	"encoding": func(o *options, v string) error {
		o.converts, o.Table.Encoding = true, v
		_, err := table.LookupEncoding(v)
		return err
	},
	"delimiter": func(o *options, v string) (err error) { o.Table.Delimiter, err = table.ParseDelimiter(v); return err },
	"decimal":   func(o *options, v string) (err error) { o.Table.Decimal, err = table.ParseDecimal(v); return err },
}

func parseOptions(query url.Values, config Config) (*options, error) {
	o := &options{}
	o.Table.Location, o.MaxBytes, o.NeedIDs = config.Location, config.MaxBytes, true
	for _, name := range slices.Sorted(maps.Keys(query)) {
		set := optionSetters[strings.ReplaceAll(name, "_", "-")]
		if set == nil {
			// Passing over a misspelt speed-unit would put wrong speeds in the log.
			known := strings.Join(slices.Sorted(maps.Keys(optionSetters)), ", ")
			return nil, fail(http.StatusBadRequest, reasonBadRequest, "%.40q is not a query parameter; there are %s", name, known)
		}
		for _, value := range query[name] {
			if err := set(o, value); err != nil {
				return nil, fail(http.StatusBadRequest, reasonBadRequest, "query parameter %s: %.300s", name, err)
			}
		}
	}
	return o, nil
}
