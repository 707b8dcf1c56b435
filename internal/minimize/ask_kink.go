package minimize

import (
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askKink looks for the reason why the rounds have stalled: a Func that is not smooth.
var askKink = question.New(
	question.About{Name: "cost-kink", Discloses: "whether the cost's gradient jumps near the agent's own x"},
	(*Worker).seekKink,
)

type reach struct{ distance float64 }

func (r *reach) Fields(f *question.Fields) { f.Float(&r.distance) }

// kinks holds 1 for an agent that has found one, and otherwise 0.
type kinks struct{ found []float64 }

func (k *kinks) Parts(p *question.Parts) { p.BySite(&k.found) }

func (w *Worker) seekKink(r *reach) (*kinks, error) {
	if w.oracle.HasKink(w.oracle.Last.X, r.distance) {
		return &kinks{[]float64{1}}, nil
	}
	return &kinks{[]float64{0}}, nil
}

// seekKinks fills in the agents whose gradient jumps near enough to explain the measure's shortfall.
func (a *attempt) seekKinks(m *measure) error {
	share := min(10*m.worst(), 0.3)
	if !a.sites.Can(askKink.Name) {
		return nil
	}
	total := new(kinks)
	err := askKink.Ask(a.asker, &reach{share * m.size}, total)
	for i, found := range total.found {
		if found > 0 {
			m.kinked = append(m.kinked, a.sites.Graph().Names()[i])
		}
	}
	return err
}
