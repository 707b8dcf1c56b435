package minimize

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// askMean gives the point that the agents nearly agree on.
var askMean = question.New(
	question.About{Name: "cost-mean", Discloses: "the agent's own x, and whether it has a proximal map"},
	(*Worker).share,
)

type nothing struct{}

func (*nothing) Fields(*question.Fields) {}

// points sums the x of all agents, and apart that of those with a proximal map, whose zeros it counts.
type points struct {
	all, shrunk, zeros []float64
	agents, shrinkers  float64
	largest            float64
}

func (s *points) Parts(p *question.Parts) {
	p.Sum(&s.agents, &s.shrinkers)
	p.Max(&s.largest)
	p.Vector(s.all, s.shrunk, s.zeros)
}

// mean prefers the agents with a proximal map, since only they have exact zeros and keep to bounds.
func (s *points) mean() []float64 {
	sum, count := s.all, s.agents
	if s.shrinkers > 0 {
		sum, count = s.shrunk, s.shrinkers
	}
	mean := make([]float64, len(sum))
	for j := range mean {
		mean[j] = sum[j] / count
	}
	return mean
}

// clean clears each negligible entry that some proximal map has set to 0. The
// agents share a penalty out, and those whose share is used up stay a little off.
func (s *points) clean(mean []float64, negligible float64) {
	for j, x := range mean {
		if s.zeros[j] > 0 && math.Abs(x) <= negligible {
			mean[j] = 0
		}
	}
}

func newPoints(dimension int) *points {
	vectors := vector.Zeros(3, dimension)
	return &points{all: vectors[0], shrunk: vectors[1], zeros: vectors[2]}
}

// add takes in the x of an agent that has a proximal map, or has none.
func (s *points) add(x []float64, shrinks bool) {
	s.agents, s.largest = s.agents+1, max(s.largest, oracle.Largest(x))
	floats.Add(s.all, x)
	if !shrinks {
		return
	}
	s.shrinkers++
	floats.Add(s.shrunk, x)
	for j, v := range x {
		if v == 0 {
			s.zeros[j]++
		}
	}
}

func (w *Worker) share(*nothing) (*points, error) {
	s := newPoints(w.dimension())
	s.add(w.oracle.Last.X, w.oracle.HasProx())
	return s, nil
}
