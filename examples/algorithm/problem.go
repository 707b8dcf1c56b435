package main

import (
	"math/rand/v2"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/prox"
)

// Twenty sensors on a ring each take a few noisy readings of a sparse signal, and fit the lasso together.
const (
	agents, readings, dimension = 20, 5, 8
	penalty                     = 0.1
)

var (
	signal  = [dimension]float64{0: 2, 3: -1, 4: 0.5}
	problem = kedge.Problem{Dimension: dimension, Graph: "ring"}
)

type reading struct {
	direction [dimension]float64
	value     float64
}

func (r reading) miss(x []float64) float64 {
	miss := -r.value
	for j, a := range r.direction {
		miss += a * x[j]
	}
	return miss
}

func readingsOf(agent int) []reading {
	random, taken := rand.New(rand.NewPCG(1, uint64(agent))), make([]reading, readings)
	for k := range taken {
		for j := range dimension {
			taken[k].direction[j] = random.NormFloat64()
		}
		taken[k].value = taken[k].miss(signal[:]) + 0.1*random.NormFloat64()
	}
	return taken
}

// costOf returns half the sum of an agent's squared misses, and its share of the penalty.
func costOf(agent int) kedge.Cost {
	taken := readingsOf(agent)
	return kedge.Cost{
		Func: func(x []float64) (sum float64) {
			for _, r := range taken {
				sum += r.miss(x) * r.miss(x) / 2
			}
			return sum
		},
		Grad: func(grad, x []float64) {
			clear(grad)
			for _, r := range taken {
				miss := r.miss(x)
				for j, a := range r.direction {
					grad[j] += miss * a
				}
			}
		},
		Prox: prox.L1(penalty),
	}
}

func allCosts() (costs []kedge.Cost) {
	for i := range agents {
		costs = append(costs, costOf(i))
	}
	return costs
}
