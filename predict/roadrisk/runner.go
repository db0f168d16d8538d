package roadrisk

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/sstgcn"
)

// runner is a network on a device.
type runner struct {
	*inputs
	params  *nn.Params
	tape    *nn.Tape
	network *sstgcn.Network
	own     *kernels.Device // if it had to open one
}

func newRunner(device *kernels.Device, in *inputs, sizes sstgcn.Sizes, seed uint64) (r *runner, err error) {
	r = &runner{inputs: in}
	if device == nil {
		if device, err = kernels.Open("cpu"); err != nil {
			return nil, err
		}
		r.own = device
	}
	r.params, r.tape = nn.NewParams(device, seed), nn.NewTape(device, seed)
	r.network = sstgcn.New(r.params, sizes)
	return r, nil
}

func (r *runner) close() {
	r.tape.Close()
	r.params.Close()
	if r.own != nil {
		r.own.Close()
	}
}

// infer returns the log-odds of cells, as if half of all cells had an accident.
func (r *runner) infer(ctx context.Context, cells []cell) ([]float32, error) {
	const atOnce = 128
	logits := make([]float32, len(cells))
	for from := 0; from < len(cells); from += atOnce {
		to := min(from+atOnce, len(cells))
		r.tape.Reset(nn.Infer)
		if err := cmp.Or(ctx.Err(), r.tape.Read(logits[from:to], r.logits(r.tape, r.network, cells[from:to], 0))); err != nil {
			return nil, err
		}
	}
	return logits, nil
}

// epoch learns from every accident once, against new random cells, and returns the mean loss.
func (r *runner) epoch(ctx context.Context, adam *nn.Adam, train *part, batch int, random *rand.Rand) (mean float64, err error) {
	all := train.balanced(random)
	cells, labels := make([]cell, 0, batch), make([]float32, 0, batch)
	for chosen := range slices.Chunk(random.Perm(len(all)), batch) {
		cells, labels = cells[:0], labels[:0]
		for _, at := range chosen {
			cells, labels = append(cells, all[at]), append(labels, flag(at < len(all)/2))
		}
		r.tape.Reset(nn.Train)
		loss := r.tape.BCE(r.logits(r.tape, r.network, cells, len(cells)/blindEvery), r.tape.Input(labels, len(labels)), nil)
		value, err := r.tape.Value(loss)
		r.tape.Backward(loss)
		if err := cmp.Or(ctx.Err(), err, adam.Step()); err != nil {
			return 0, err
		}
		mean += float64(value) * float64(len(cells)) / float64(len(all))
	}
	return mean, nil
}
