package predict

import "math"

// Hazard is the cumulative hazard, by some time, of a row whose xᵀβ and offset add up to Centre.
type Hazard struct{ Cumulative, Centre float64 }

// risk returns the probability of the event by then. It keeps the digits of a tiny one, and is 1 where the hazard overflows.
func (h *Hazard) risk(predictor float64) float64 {
	return -math.Expm1(-math.Exp(math.Log(h.Cumulative) + predictor - h.Centre))
}
