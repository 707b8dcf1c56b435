// Package prox has the proximal maps that most problems need, each ready to be a kedge.Cost's Prox.
//
// The agents minimise the sum of their costs. So a penalty of weight λ is either one
// agent's, or each of n agents' with the weight λ/n. A constraint may be any agent's, or all agents'.
//
// A map whose arguments make no sense, or do not fit the length of x, panics when it is
// called. kedge reports that as bad input, with the agent's name. Maps keep no state, and agents may share one.
package prox

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Map replaces x by the minimiser of g + ‖· − x‖²/(2·step). For a constraint that is the projection.
type Map = func(x []float64, step float64)

// L1 is for g = weight·‖x‖₁.
func L1(weight float64) Map {
	return func(x []float64, step float64) {
		require(weight >= 0, "L1 needs a weight of 0 or more")
		for j, v := range x {
			x[j] = v - min(max(v, -step*weight), step*weight)
		}
	}
}

// GroupNorm is for g = weight·Σ‖x_G‖₂, where each group G lists indices of x. No two groups share one.
// An index that is in no group has no penalty.
func GroupNorm(weight float64, groups ...[]int) Map {
	members := slices.Concat(groups...)
	slices.Sort(members)
	disjoint := len(slices.Compact(slices.Clone(members))) == len(members)
	return func(x []float64, step float64) {
		require(weight >= 0, "GroupNorm needs a weight of 0 or more")
		require(disjoint && len(members) > 0, "GroupNorm needs groups that share no index")
		require(members[0] >= 0 && members[len(members)-1] < len(x), "GroupNorm has an index outside x")
		for _, group := range groups {
			norm := 0.0
			for _, j := range group {
				norm = math.Hypot(norm, x[j])
			}
			for _, j := range group {
				if norm > step*weight {
					x[j] *= 1 - step*weight/norm
				} else {
					x[j] = 0
				}
			}
		}
	}
}

// Box is for lower ≤ x ≤ upper. A bound has an entry for each of x, or one for all, or is nil for none.
func Box(lower, upper []float64) Map {
	return func(x []float64, _ float64) {
		require(fits(lower, x) && fits(upper, x), "Box needs bounds with one entry, or one for each of x")
		for j, v := range x {
			low, high := entry(lower, j, math.Inf(-1)), entry(upper, j, math.Inf(1))
			require(low <= high, "Box has a lower bound above its upper one")
			x[j] = min(max(v, low), high)
		}
	}
}

// Ball is for ‖x − centre‖₂ ≤ radius. A nil centre is 0.
func Ball(centre []float64, radius float64) Map {
	return func(x []float64, _ float64) {
		require(radius >= 0, "Ball needs a radius of 0 or more")
		require(fits(centre, x), "Ball needs a centre of the length of x")
		distance := 0.0
		for j, v := range x {
			distance = math.Hypot(distance, v-entry(centre, j, 0))
		}
		if distance <= radius {
			return
		}
		for j, v := range x {
			c := entry(centre, j, 0)
			x[j] = c + (v-c)*(radius/distance)
		}
	}
}

// HalfSpace is for normal·x ≤ bound.
func HalfSpace(normal []float64, bound float64) Map {
	length := floats.Norm(normal, 2)
	return func(x []float64, _ float64) {
		require(len(normal) == len(x), "HalfSpace needs a normal of the length of x")
		require(length > 0 && !math.IsNaN(bound), "HalfSpace needs a normal that is not 0, and a bound")
		if excess := floats.Dot(normal, x) - bound; excess > 0 {
			floats.AddScaled(x, -excess/length/length, normal)
		}
	}
}

// Simplex is for x ≥ 0 with Σx = total, which for probabilities is 1.
func Simplex(total float64) Map {
	return func(x []float64, _ float64) {
		require(total > 0, "Simplex needs a positive total")
		// The answer is max(x − level, 0) for some level. Counting from the largest entry keeps a far x from drowning the total.
		floats.AddConst(-slices.Max(x), x)
		sorted := slices.Sorted(slices.Values(x))
		slices.Reverse(sorted)
		sum, level := 0.0, 0.0
		for k, v := range sorted {
			sum += v
			if candidate := (sum - total) / float64(k+1); v > candidate {
				level = candidate
			}
		}
		for j, v := range x {
			x[j] = max(v-level, 0)
		}
	}
}

func fits(values, x []float64) bool { return len(values) <= 1 || len(values) == len(x) }

// entry returns entry j of values that fit.
func entry(values []float64, j int, absent float64) float64 {
	if len(values) == 0 {
		return absent
	}
	return values[j%len(values)]
}

func require(holds bool, text string) {
	if !holds {
		panic(fmt.Sprint("prox.", text))
	}
}
