package ingest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"tachostream/detect"
	"tachostream/internal/fileset"
	"tachostream/internal/message"
	"tachostream/internal/recordfile"
	"tachostream/internal/table"
	"tachostream/internal/wire"
)

// upload is the content of one request.
type upload struct {
	config  Config
	source  string // the origin of its rejects
	fleet   string // proved, or ""
	options *options
	share   *share
	arrival time.Time
	screen  screen

	records []*detect.Record
	texts   map[string]string // one copy of each id
	refused []refusal
	notes   []string
}

type refusal struct {
	RefusedRow
	raw []byte
}

func newUpload(config Config, route, fleet string, options *options, share *share) *upload {
	if fleet != "" {
		route = fmt.Sprintf("%s (fleet %s)", route, fleet)
	}
	return &upload{
		config: config, source: route, fleet: fleet, options: options, share: share,
		arrival: time.Now(), screen: newScreen(config.Detect), texts: map[string]string{},
	}
}

// bodyName stands for the body in the file reader's messages.
const bodyName = "body"

// jsonStart leaves out a table with a title in brackets.
var jsonStart = regexp.MustCompile(`^\x{FEFF}?\s*(\{[^\x00]|\[\s*[{\]])`)

// read sorts the body's rows into records and refusals. Its error is a *failure.
func (u *upload) read(ctx context.Context, body []byte) error {
	var err error
	switch {
	case len(body) == 0:
		return fail(http.StatusBadRequest, reasonUnreadable, "the body is empty; send records in it")
	case wire.IsBatch(body) && u.options.converts:
		return fail(http.StatusBadRequest, reasonBadRequest, "a Protobuf batch has fixed units and encoding; leave out the query parameters that change them")
	case wire.IsBatch(body), jsonStart.Match(body) && !u.options.converts && u.options.VehicleID == "":
		err = u.readMessage(body)
	default:
		err = u.readFile(ctx, body)
	}
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fileset.ErrTooLarge):
		return tooLarge(u.config.MaxBytes)
	case errors.As(err, new(*wire.Error)):
		return fail(http.StatusBadRequest, wire.Reason(err), "%v", err)
	case strings.Contains(err.Error(), " --"):
		return fail(http.StatusBadRequest, reasonUnreadable, "%.2000s (here a flag goes in the query, as in ?speed-unit=mph)", err)
	}
	return fail(http.StatusBadRequest, reasonUnreadable, "%.2000s", err)
}

func (u *upload) readMessage(body []byte) (stopped error) {
	row := 0
	err := wire.NewDecoder(u.options.Table.Location).Decode(body, func(r *detect.Record, raw []byte, err error) {
		if row++; stopped != nil {
			return
		}
		if err == nil {
			err = u.admit(r)
		}
		if err == nil {
			stopped = u.keep(r)
		} else {
			stopped = u.refuse(RefusedRow{Row: row, Reason: reasonOf(err), Error: err.Error()}, raw)
		}
	})
	return cmp.Or(err, stopped)
}

func (u *upload) readFile(ctx context.Context, body []byte) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var lastRefusal error // the reader passes on only its text
	err := recordfile.Read(ctx, fileset.Of(bodyName, body), u.options.Options, recordfile.Handler{
		Record: func(r *detect.Record, _ string, _ int) error {
			if lastRefusal = u.admit(r); lastRefusal != nil {
				return recordfile.Refuse(lastRefusal)
			}
			return u.keep(r)
		},
		BadRow: func(bad *table.RowError) {
			row := RefusedRow{Row: bad.Line, Reason: reasonOf(lastRefusal), Error: bad.Cause}
			row.File = strings.TrimLeft(strings.TrimPrefix(bad.File, bodyName), "/:")
			if err := u.refuse(row, bad.Raw); err != nil {
				stop(err)
			}
			lastRefusal = nil
		},
		Note: u.note,
	})
	return cmp.Or(context.Cause(ctx), err)
}

// admit completes a record from the request, and returns why it is refused, if it is.
func (u *upload) admit(r *detect.Record) error {
	r.FleetID = cmp.Or(r.FleetID, u.options.FleetID)
	r.VehicleType = cmp.Or(r.VehicleType, u.options.vehicleType)
	if err := cmp.Or(assignFleet(r, u.fleet), wire.Check(r)); err != nil {
		return err
	}
	if u.screen.needsType(r) {
		u.note("some rows have no vehicle_type, and will be rejected unless their vehicle has sent one before; add it, or ?vehicle-type=truck, bus or taxi")
	}
	return u.screen.check(r, u.arrival)
}

func (u *upload) note(text string) {
	if len(u.notes) < maxNotes && !slices.Contains(u.notes, text) {
		u.notes = append(u.notes, text)
	}
}

func (u *upload) keep(r *detect.Record) error {
	kept, size := *r, 0
	for _, text := range [...]*string{&kept.FleetID, &kept.VehicleID, &kept.TripID, &kept.DriverID, &kept.VehicleType} {
		own, seen := u.texts[*text]
		if !seen {
			own = strings.Clone(*text)
			u.texts[own], size = own, size+len(own)+48
		}
		*text = own
	}
	if err := u.payForRow(size); err != nil {
		return err
	}
	u.records = append(u.records, &kept)
	return nil
}

func (u *upload) refuse(row RefusedRow, raw []byte) error {
	if err := u.payForRow(len(row.File) + len(row.Error) + len(raw)); err != nil {
		return err
	}
	u.refused = append(u.refused, refusal{row, bytes.Clone(raw)})
	return nil
}

func (u *upload) payForRow(textBytes int) error {
	if len(u.records)+len(u.refused) == maxRows {
		return errTooManyRows
	}
	return u.share.spend(rowCost + textBytes)
}

func (u *upload) reply() Reply {
	reply := Reply{Accepted: len(u.records), Refused: len(u.refused), Notes: u.notes}
	for _, r := range u.refused[:min(len(u.refused), maxListedRows)] {
		reply.Rows = append(reply.Rows, r.RefusedRow)
	}
	return reply
}

// send returns once Kafka has every record and every reject.
func (u *upload) send(ctx context.Context) error {
	// In time order, a file grouped by vehicle or written backwards is no backlog.
	slices.SortStableFunc(u.records, func(a, b *detect.Record) int { return cmp.Compare(a.Time, b.Time) })
	out := u.config.newOutbox()
	for _, r := range u.records {
		if out.Add(r); out.Full() {
			if err := u.config.flush(ctx, out); err != nil {
				return err
			}
		}
	}
	for _, r := range u.refused {
		origin := message.Origin{Source: strings.TrimSpace(u.source + " " + r.File), Item: r.Row}
		out.AddMessage(u.config.reject(message.NewReject(origin, u.arrival, r.Reason, errors.New(r.Error), r.raw)))
		if out.Full() {
			if err := u.config.flush(ctx, out); err != nil {
				return err
			}
		}
	}
	return u.config.flush(ctx, out)
}

// rejectWhole puts a body that cannot be read on the reject topic.
func (u *upload) rejectWhole(ctx context.Context, cause *failure, body []byte) error {
	out := u.config.newOutbox()
	out.AddMessage(u.config.reject(message.NewReject(message.Origin{Source: u.source}, u.arrival, cause.reason, cause, body)))
	return u.config.flush(ctx, out)
}
