package coordinator

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// sites is an epoch as its task sees it. It adds in the order of the sites, never
// that of arrival, so that a run has the same bits on every network.
type sites struct{ e *epoch }

func (s sites) Ask(request func(site int) *kedgev1.Frame, total *question.Parts) error {
	if total.Masked {
		return s.e.askMasked(request(0), total)
	}
	s.e.hub.command(request)
	answers, err := s.e.hub.scalars(s.e.ctx, total.ScalarCount())
	for _, answer := range answers {
		total.AddScalars(answer)
	}
	if err != nil || len(total.Vectors) == 0 {
		return err
	}
	return s.e.hub.total(s.e.ctx, slices.Index(s.e.parents, -1), total.Vectors)
}

func (s sites) Issue(round solver.Round) { s.e.hub.broadcast(wire.PackRound(round)) }

func (s sites) Collect(count int) ([]float64, error) {
	answers, err := s.e.hub.scalars(s.e.ctx, count)
	sums := make([]float64, count)
	for _, answer := range answers {
		floats.Add(sums, answer)
	}
	return sums, err
}

func (s sites) Len() int                { return s.e.members.Len() }
func (s sites) Graph() *mixing.Graph    { return s.e.members }
func (s sites) LeftOut() []string       { return s.e.archive.record.LeftOut }
func (s sites) Can(ability string) bool { return len(s.e.hub.lacking(ability)) == 0 }
func (s sites) Status() *kedgev1.Status { return s.e.monitor.status }

func (s sites) Enter(stage string) {
	m := s.e.monitor
	m.status.Round = max(m.status.Round, m.reached)
	m.enter(stage)
}

func (s sites) Record(step float64) error {
	s.e.monitor.report()
	return s.e.trace.write(s.Status(), step)
}
