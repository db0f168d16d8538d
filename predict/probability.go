package predict

import "math"

// probability is the chance of at least one accident, given the expected risk.
func (m *Model) probability(risk float32) float64 {
	return -math.Expm1(-float64(risk) / m.header.RiskPerAccident)
}

// riskPerAccident finds the m for which 1 - exp(-risk/m), summed over the base
// rate of the latest training hours, is the number of zone-hours with an accident. That
// needs no accident counts, which published datasets lack.
func riskPerAccident(w *walker) float64 {
	const zoneHours = 250_000
	sampledHours := max(zoneHours/w.config.Zones, fourWeeks)
	rates := w.tally.Fit(w.tally.Until, w.config.Neighbours)
	var expected []float64
	var total, withAccident float64
	for hour := max(w.counted-sampledHours, 0); hour < w.counted; hour++ {
		for zone := range w.config.Zones {
			if risk := w.history.RiskAt(hour, zone); isKnown(risk) {
				expected = append(expected, rates.At(zone, w.history.Calendar(hour)))
				total += min(float64(risk), w.tally.Scale.Huge)
				if risk > 0 {
					withAccident++
				}
			}
		}
	}
	if withAccident == 0 {
		return w.tally.Scale.Unit
	}
	var sum float64
	for _, risk := range expected {
		sum += risk
	}
	// Each round corrects m for the hours that hold more than one accident.
	m := total / withAccident
	for range 20 {
		var chances float64
		for _, risk := range expected {
			chances -= math.Expm1(-risk * total / sum / m)
		}
		m *= chances / withAccident
	}
	return m
}
