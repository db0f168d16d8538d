package ingest

import (
	"net/http"
	"sync"
)

// Requests pay for the memory that they hold, as they come to hold it. When
// Kafka slows down they pile up, the budget runs out, and senders are told to
// wait. One fleet can use only a part of it.
const (
	fleetBudget  = 128 << 20
	serverBudget = 384 << 20
	requestCost  = 128 << 10 // for its connection and buffers; also the least that is drawn at once
	rowCost      = 256       // beside its texts
)

type budget struct {
	perFleet, total int64

	mutex   sync.Mutex
	used    int64
	byFleet map[string]int64
}

func newBudget(perFleet, total int64) *budget {
	return &budget{perFleet: perFleet, total: total, byFleet: map[string]int64{}}
}

// share is one request's part of the budget.
type share struct {
	budget       *budget
	fleet        string
	spent, drawn int64
}

func (s *share) spend(bytes int) error {
	if s.spent += int64(bytes); s.spent <= s.drawn {
		return nil
	}
	b, more := s.budget, max(s.spent-s.drawn, requestCost)
	b.mutex.Lock()
	defer b.mutex.Unlock()
	switch {
	case s.drawn+more > b.perFleet: // waiting would never help
		return errTooManyRows
	case b.byFleet[s.fleet]+more > b.perFleet:
		return fail(http.StatusTooManyRequests, reasonBusy, "this fleet has too much in progress; wait for earlier requests, then send this one again")
	case b.used+more > b.total:
		return fail(http.StatusServiceUnavailable, reasonBusy, "the server has too much in progress; send this request again shortly")
	}
	b.used, s.drawn = b.used+more, s.drawn+more
	b.byFleet[s.fleet] += more
	return nil
}

func (s *share) release() {
	b := s.budget
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.used -= s.drawn
	if b.byFleet[s.fleet] -= s.drawn; b.byFleet[s.fleet] == 0 {
		delete(b.byFleet, s.fleet)
	}
}
