package nn

import "tachostream/kernels"

// Each loss is the mean over all elements of weight · error. The weight may be
// nil, or of any shape that broadcasts. To average over the unmasked elements
// only, scale the mask so that its mean is 1.

// MSE is the mean squared error.
func (t *Tape) MSE(predicted, target, weight *Tensor) *Tensor {
	miss := t.miss(predicted, target)
	return t.weightedMean(t.Mul(miss, miss), weight)
}

// MAE is the mean absolute error.
func (t *Tape) MAE(predicted, target, weight *Tensor) *Tensor {
	return t.weightedMean(t.Abs(t.miss(predicted, target)), weight)
}

// Huber is half the squared error within ±delta, and linear beyond.
func (t *Tape) Huber(predicted, target, weight *Tensor, delta float32) *Tensor {
	return t.weightedMean(t.apply(kernels.Huber, delta, t.miss(predicted, target)), weight)
}

// Poisson is the negative log-likelihood of counts, less its constant log(count!).
func (t *Tape) Poisson(logRate, count, weight *Tensor) *Tensor {
	mustMatch(logRate, count)
	return t.weightedMean(t.Sub(t.Exp(logRate), t.Mul(logRate, count)), weight)
}

// BCE is the binary cross-entropy, from logits.
func (t *Tape) BCE(logit, target, weight *Tensor) *Tensor {
	mustMatch(logit, target)
	return t.weightedMean(t.Sub(t.Softplus(logit), t.Mul(logit, target)), weight)
}

func (t *Tape) miss(predicted, target *Tensor) *Tensor {
	mustMatch(predicted, target)
	return t.Sub(predicted, target)
}

// mustMatch stops [N,1] against [N] from broadcasting to a silently wrong loss.
func mustMatch(predicted, target *Tensor) {
	if predicted.shape != target.shape {
		panic(mismatch("loss", predicted.shape, target.shape))
	}
}

func (t *Tape) weightedMean(errors, weight *Tensor) *Tensor {
	if weight != nil {
		weight.shape.over(errors.shape) // panics if the weight would stretch the errors
		errors = t.Mul(errors, weight)
	}
	return t.MeanAll(errors)
}
