package cvit

import (
	"math"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
)

// classWeights are the loss weights of a risk of 0, 1, 2, and 3 or more.
var classWeights = [...]float32{0.05, 0.2, 0.25, 0.5}

func classWeight(risk float32) float32 {
	return classWeights[int(min(math.Ceil(float64(risk)), float64(len(classWeights)-1)))]
}

// weightedMSE is the paper's loss.
//
//	forecast, known  [B, H, N]
//	risk             the same values, on the host
func weightedMSE(t *nn.Tape, forecast *nn.Tensor, risk []float32, known *nn.Tensor) *nn.Tensor {
	weights := t.Floats(len(risk))
	for i, value := range risk {
		weights[i] = classWeight(value)
	}
	return t.MSE(forecast, t.Input(risk, forecast.Shape()...), t.Mul(t.Input(weights, forecast.Shape()...), known))
}

// severity holds means over the zone-hours of training that had an accident.
//
// The weighted loss makes the network forecast several times the real risk. If
// an accident has the chance p, the forecast that it rewards is
//
//	p·WeightedRisk / (p·Weight + (1−p)·classWeights[0])
//
// so p, and the expected risk p·Risk, can be had back from it.
type severity struct {
	Risk         float32 `json:"risk"`
	Weight       float32 `json:"weight"`
	WeightedRisk float32 `json:"weighted_risk"`
}

func measureSeverity(risks []float32) severity {
	var count, risk, weight, weighted float64
	for _, value := range risks {
		if !model.Missing(value) && value > 0 {
			w := float64(classWeight(value))
			count, risk, weight, weighted = count+1, risk+float64(value), weight+w, weighted+w*float64(value)
		}
	}
	return severity{float32(risk / count), float32(weight / count), float32(weighted / count)}
}

// inflate returns the forecast that the loss rewards, given the expected risk.
func (s severity) inflate(risk float32) float32 {
	p := risk / s.Risk
	return p * s.WeightedRisk / (p*s.Weight + (1-p)*classWeights[0])
}

// deflate undoes inflate, and keeps the order of the zones. What lies above the
// forecast of a certain accident passes unchanged.
func (s severity) deflate(t *nn.Tape, forecast *nn.Tensor) *nn.Tensor {
	certain := s.WeightedRisk / s.Weight
	f := t.Clamp(forecast, 0, certain)
	p := t.Div(t.Scale(f, classWeights[0]), t.Shift(t.Scale(f, classWeights[0]-s.Weight), s.WeightedRisk))
	return t.Add(t.Scale(p, s.Risk), t.Sub(forecast, f))
}
