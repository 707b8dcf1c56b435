package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// RunOff returns a basis of the directions along which a model runs off to infinity, given the packed Hessians at
// that model and at the null model. Such a direction moves only rows that are already fitted exactly, and so has
// lost all but a tiny share of its curvature. Each direction ends with a −1, in a coordinate of its own.
func RunOff(hessian, null []float64, order int, share float64) (directions [][]float64) {
	reference, f := Factorise(null, order), &Factor{lower: slices.Clone(hessian), order: order}
	for j := range order {
		own, root := row(f.lower, j), row(reference.lower, j)[j]
		f.forward(own[:j])
		pivot := own[j] - kernel.Dot(own[:j], own[:j])
		own[j] = 0
		switch {
		case root == 0: // the column repeats others in every model
		case pivot > share*root*root:
			own[j] = math.Sqrt(pivot)
		default:
			direction := make([]float64, j+1)
			copy(direction, own[:j])
			f.backward(direction[:j])
			direction[j] = -1
			// The curvature that is left gives every other coordinate a part of about its own size.
			noise := max(math.Sqrt(max(pivot, 0))/root/10, leastInvolvement) * floats.Norm(direction, math.Inf(1))
			for k, v := range direction[:j] {
				if math.Abs(v) < noise {
					direction[k] = 0
				}
			}
			directions = append(directions, direction)
		}
	}
	return directions
}

// Flatten takes all curvature from a packed Hessian along the directions of RunOff. It is then that of the limit
// in which the separated rows have dropped out, and gives the errors of all that those directions leave alone.
func Flatten(hessian []float64, order int, directions [][]float64) {
	for _, direction := range directions {
		// Row j becomes the combination of the earlier rows that the direction names.
		j := len(direction) - 1
		combined := make([]float64, order)
		for i := range combined {
			for k, c := range direction[:j] {
				combined[i] += c * Entry(hessian, i, k)
			}
		}
		combined[j] = kernel.Dot(direction[:j], combined[:j])
		for i, v := range combined {
			row(hessian, max(i, j))[min(i, j)] = v
		}
	}
}
