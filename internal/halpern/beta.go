package halpern

import "math"

// PowerBeta is the anchor coefficient γ/(kᵖ + γ) of round k. With p = γ = 1 it
// is the 1/(k+1) of the accelerated proximal point method.
func PowerBeta(k int, p, gamma float64) float64 {
	return gamma / (math.Pow(float64(k), p) + gamma)
}

// AdaptiveBeta is the coefficient of Suh, Park and Ryu (2023, section 7) for a
// nonexpansive T, given norm = ‖Δ‖² and inner = ⟨Δ, z − z⁰⟩ with Δ = Tz − z.
// previous is the coefficient of the round before, and 1 in the first round.
//
// In exact arithmetic 1/β grows by at least 1 a round. Enforcing that keeps
// the quotient harmless when rounding error is all that is left of Δ.
func AdaptiveBeta(norm, inner, previous float64) float64 {
	if norm <= 0 {
		return 0
	}
	return max(0, min(0.5*norm/(norm+inner), previous/(1+previous)))
}
