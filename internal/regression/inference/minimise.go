package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/local"
)

// Minimum is where Newton's method ended.
type Minimum struct {
	X []float64
	*local.Information
	// Unbounded tells that the model kept moving while the loss all but stood still.
	Unbounded bool
}

// Newton minimises a loss without a penalty, on columns of unit size.
type Newton struct {
	// At returns the pooled information at x, or nil where it overflows.
	At func(x []float64) (*local.Information, error)
	// Gram is nil, or for a loss whose curvature can vanish the Hessian of the squared loss.
	Gram []float64
	// Unit is the size of an ordinary move of the predictors.
	Unit float64
	// CanSeparate tells that there may be no minimiser.
	CanSeparate bool
}

const (
	// lastMove, in units, leaves an error of about its square.
	lastMove = 1e-6
	// Under separation each step moves some predictor by about 1, and so this many take its row's loss below rounding.
	mostSteps    = 60
	mostHalvings = 40
	// gramShare keeps a step finite where no row has curvature.
	gramShare = 1e-6
	lossNoise = 1e-13
)

// Minimise starts from the null model, where the information is given. A column
// that depends on earlier ones keeps the coefficient 0.
func (n Newton) Minimise(null *local.Information) (Minimum, error) {
	m, rank := Minimum{X: make([]float64, len(null.Gradient)), Information: null}, 0
	for range mostSteps {
		hessian := m.Hessian
		if n.Gram != nil {
			hessian = floats.AddScaledTo(make([]float64, len(hessian)), hessian, gramShare, n.Gram)
		}
		factor := Factorise(hessian, len(m.X))
		rank = max(rank, factor.Rank())
		if n.CanSeparate && factor.Rank() < rank { // some rows have lost all curvature
			break
		}
		step := factor.Solve(m.Gradient)
		last := floats.Norm(step, math.Inf(1)) <= lastMove*n.Unit
		if moved, err := n.descend(&m, step, last); err != nil || last {
			return m, err
		} else if !moved {
			break
		}
	}
	m.Unbounded = n.CanSeparate
	return m, nil
}

// descend halves a step until the loss does not rise. The last one is too short for the loss to judge.
func (n Newton) descend(m *Minimum, step []float64, last bool) (moved bool, err error) {
	for range mostHalvings {
		x := slices.Clone(m.X)
		floats.Sub(x, step)
		there, err := n.At(x)
		if err != nil {
			return false, err
		}
		if there != nil && (last || there.Loss <= m.Loss+lossNoise*math.Abs(m.Loss)) {
			m.X, m.Information = x, there
			return true, nil
		}
		floats.Scale(0.5, step)
	}
	return false, nil
}
