package minimize

import (
	"math"

	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// askAxes describes the costs along each coordinate, which shows the unit that it is in.
var askAxes = question.New(
	question.About{
		Name:      "cost-axes",
		Discloses: "along each coordinate, the cost's curvature and slope and the agent's distance from the mean",
	},
	(*Worker).describeAxes,
)

type point struct{ x []float64 }

func (p *point) Fields(f *question.Fields) { f.Floats(&p.x) }

// axes has an entry for each coordinate, taken at each agent's own x and summed.
type axes struct {
	// slope and terms add up absolute values: of the gradient of f, and of that and the subgradient of g.
	curvature, slope, terms []float64
	// distance is the absolute distance from the point.
	distance []float64
	// entangled counts the agents whose Prox is not separable.
	entangled float64
}

func newAxes(dimension int) *axes {
	v := vector.Zeros(4, dimension)
	return &axes{curvature: v[0], slope: v[1], terms: v[2], distance: v[3]}
}

func (a *axes) Parts(p *question.Parts) {
	p.Sum(&a.entangled)
	p.Vector(a.curvature, a.slope, a.terms, a.distance)
}

func (w *Worker) describeAxes(p *point) (*axes, error) {
	if len(p.x) != w.dimension() {
		return nil, question.ErrShape
	}
	a, last := newAxes(len(p.x)), w.oracle.Last
	a.curvature = w.oracle.Diagonal(last.X)
	whole, _ := w.oracle.Subgradient()
	for j, x := range last.X {
		a.slope[j] = math.Abs(whole[j] - last.Subgradient[j])
		a.terms[j] = a.slope[j] + math.Abs(last.Subgradient[j])
		a.distance[j] = math.Abs(x - p.x[j])
	}
	if !w.oracle.Separable() {
		a.entangled = 1
	}
	return a, nil
}

// axesAt returns nil if an agent is of a release that cannot tell.
func (a *attempt) axesAt(x []float64) (*axes, error) {
	if !a.sites.Can(askAxes.Name) {
		return nil, nil
	}
	total := newAxes(len(x))
	return total, askAxes.Ask(a.asker, &point{x}, total)
}
