package model

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"tachostream/kernels"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/safetensors"
)

// Job is one run of training.
type Job struct {
	Config Config
	State  json.RawMessage
	Device *kernels.Device // nil is the CPU
	Seed   uint64
	// Training and Validation are in order of time.
	Training, Validation []Sample
	Progress             func(epoch, epochs int, loss, validationLoss float64)
}

// Train runs Adam until the validation loss stops falling. It returns the
// weights of the best epoch, and a note on how it ended.
func (d Definition) Train(ctx context.Context, job Job) (Weights, string, error) {
	r, err := d.start(job.Config, job.State, job.Device, job.Seed)
	if err != nil {
		return nil, "", err
	}
	defer r.close()
	settings := job.Config.Settings
	adam := nn.NewAdam(r.params, settings.Float("learning-rate"))
	adam.Epsilon, adam.Decay, adam.ClipNorm = settings.Float("adam-epsilon"), settings.Float("weight-decay"), settings.Float("clip")
	random := rand.New(rand.NewPCG(job.Seed, 1))
	warmUp := min(int(settings.Float("warm-up")*float64(len(job.Training))), max(len(job.Training)-1, 0))
	training := slices.Clone(job.Training[warmUp:])
	validation := thin(job.Validation, settings.Int("validation-samples"))

	untrained, err := r.checkpoint(ctx, 0, validation)
	if err != nil {
		return nil, "", err
	}
	outcome := "the network keeps its starting weights"
	if d.CorrectsBase {
		outcome = "the model is its base rate"
	}
	if len(training) == 0 {
		return untrained.weights, "the accident delay leaves no hour to train the network on, so " + outcome, nil
	}
	best, epoch := untrained, 0
	for epoch < settings.Int("epochs") && epoch-best.epoch < settings.Int("patience") {
		epoch++
		loss, err := r.runEpoch(ctx, adam, training, random)
		if err != nil {
			return nil, "", fmt.Errorf("epoch %d: %w", epoch, err)
		}
		latest, err := r.checkpoint(ctx, epoch, validation)
		if err != nil {
			return nil, "", err
		}
		if latest.loss < best.loss {
			best = latest
		}
		if job.Progress != nil {
			job.Progress(epoch, settings.Int("epochs"), loss, latest.loss)
		}
	}
	// The best of many epochs nearly always gains a little by luck alone.
	evidence := best.gainOver(untrained)
	if best.epoch == 0 || evidence < settings.Float("evidence") {
		return untrained.weights, "training brought no clear gain on the validation hours, so " + outcome, nil
	}
	return best.weights, fmt.Sprintf("kept epoch %d of %d, which took the validation loss from %.5f to %.5f (%.1f standard errors)",
		best.epoch, epoch, untrained.loss, best.loss, evidence), nil
}

// thin keeps at most limit samples, evenly spread but out of step with the day.
func thin(samples []Sample, limit int) []Sample {
	if limit == 0 || len(samples) <= limit {
		return samples
	}
	kept := make([]Sample, limit)
	for i := range kept {
		_, jitter := math.Modf(float64(i) * math.Phi)
		kept[i] = samples[int((float64(i)+jitter)*float64(len(samples))/float64(limit))]
	}
	return kept
}

func (r *runner) runEpoch(ctx context.Context, adam *nn.Adam, samples []Sample, random *rand.Rand) (float64, error) {
	random.Shuffle(len(samples), func(i, j int) { samples[i], samples[j] = samples[j], samples[i] })
	if limit := r.config.Settings.Int("epoch-samples"); limit > 0 {
		samples = samples[:min(limit, len(samples))]
	}
	var total float64
	for part := range slices.Chunk(samples, r.config.Settings.Int("batch")) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		r.tape.Reset(nn.Train)
		r.batch.Fill(part, r.config.Horizon, random)
		loss := r.Loss(r.tape, r.batch)
		value, err := r.tape.Value(loss)
		if err != nil {
			return 0, err
		}
		r.tape.Backward(loss)
		if err := adam.Step(); err != nil {
			return 0, err
		}
		total += float64(value) * float64(len(part))
	}
	return total / float64(len(samples)), nil
}

// checkpoint is the network after an epoch, with its validation loss.
type checkpoint struct {
	epoch   int
	weights Weights
	loss    float64
	// batches holds the loss of each run of consecutive samples.
	batches []float64
}

func (r *runner) checkpoint(ctx context.Context, epoch int, samples []Sample) (checkpoint, error) {
	c := checkpoint{epoch: epoch, weights: Weights{}}
	for part := range slices.Chunk(samples, r.config.Settings.Int("batch")) {
		if err := ctx.Err(); err != nil {
			return c, err
		}
		r.tape.Reset(nn.Infer)
		r.batch.Fill(part, r.config.Horizon, nil)
		loss, err := r.tape.Value(r.Loss(r.tape, r.batch))
		if err != nil {
			return c, err
		}
		c.batches = append(c.batches, float64(loss))
		c.loss += float64(loss) * float64(len(part)) / float64(len(samples))
	}
	values, err := r.params.Export()
	for _, weight := range r.params.All() {
		c.weights[weight.Name()] = safetensors.Tensor{Shape: slices.Clone(weight.Shape()), Values: values[weight.Name()]}
	}
	return c, err
}

// gainOver returns how much lower the loss is, in standard errors, or 0 if there
// are too few batches to tell.
func (c checkpoint) gainOver(other checkpoint) float64 {
	if len(c.batches) < 2 {
		return 0
	}
	gains := make([]float64, len(c.batches))
	for i := range gains {
		gains[i] = other.batches[i] - c.batches[i]
	}
	return (other.loss - c.loss) / stat.StdErr(stat.StdDev(gains, nil), float64(len(gains)))
}
