package regression

import (
	"context"
	"fmt"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/screen"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Site implements task.Worker for one site's rows. It answers the questions of a study, and those of a regression.
type Site struct {
	*study.Site
	// Watch, if set, sees the site's own coefficients after each round.
	Watch func(round int, coefficients []float64)
	// Posed, if set, sees the site's problem on all rows and all columns.
	Posed func(cost node.Cost, scaling matrix.Scaling)
	epoch
	resident iterate.Resident
}

// epoch is what a site holds for each fitter. All are nil in a job without a loss.
type epoch struct {
	problem *problem.Site
	iterate *iterate.Site
	screen  *screen.Site
	newton  *newton.Site
}

// NewSite returns the site whose rows come from source and count against budget.
func NewSite(source dataset.Source, budget *memory.Budget) *Site {
	return &Site{Site: study.NewSite(source, budget)}
}

// NewGuarded is NewSite under a policy.
func NewGuarded(source dataset.Source, budget *memory.Budget, p policy.Policy, log *zap.Logger) *Site {
	return &Site{Site: study.NewGuarded(source, budget, p, log)}
}

// Abilities implements task.Worker.
func (s *Site) Abilities() []string {
	return append(job.Abilities(), s.Offered(append(questions.About(), peering.Metrics))...)
}

// Begin implements task.Worker.
func (s *Site) Begin(ctx context.Context, start *kedgev1.Start) (*kedgev1.Survey, error) {
	s.epoch = epoch{}
	s.resident.Unseat()
	if start.Loss != "" {
		p, err := problem.NewSite(s.Site, start)
		if err != nil {
			return nil, err
		}
		p.Watch = s.Watch
		rounds := &iterate.Site{Site: p, Posed: s.Posed, Resident: &s.resident}
		s.epoch = epoch{p, rounds, &screen.Site{Site: rounds}, &newton.Site{Site: p}}
	}
	return s.Site.Begin(ctx, start)
}

// Arrange implements task.Worker.
func (s *Site) Arrange(layout *kedgev1.Layout) (numbers int, err error) {
	if s.problem == nil {
		return s.Site.Arrange(layout)
	}
	return s.problem.Arrange(layout)
}

// Answer implements task.Worker. Under a masked method it refuses every other
// question, and so never has a problem on which to do a round.
func (s *Site) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	if s.problem == nil {
		return s.Site.Answer(request)
	}
	if about, known := questions.Find(request); known {
		if err := s.CheckMasked(about); err != nil {
			return nil, err
		}
	}
	return questions.Answer(s, request)
}

// Close implements task.Worker.
func (s *Site) Close() {
	s.epoch = epoch{}
	s.resident.Leave()
	s.Site.Close()
}

// Peer returns the site's peer under the method async, once it has been given its place in this epoch.
func (s *Site) Peer() *peering.Peer { return s.resident.Peer() }

// siteState is what a checkpoint holds.
type siteState struct {
	Lanes []node.State `cbor:"lanes"`
	Path  [][]float64  `cbor:"path"`
	// Stage is nil unless working sets are in use.
	Stage *screen.Stage `cbor:"stage"`
}

// NewSites returns the sites of one process, which share its memory.
func NewSites(sources []dataset.Source, budget *memory.Budget) []task.Worker {
	sites := make([]task.Worker, len(sources))
	for i, source := range sources {
		sites[i] = NewSite(source, budget)
	}
	return sites
}

// Nodes implements task.Worker.
func (s *Site) Nodes() *solver.Nodes {
	if s.iterate == nil {
		return s.Site.Nodes()
	}
	return &s.iterate.Nodes
}

// Overflow implements task.Worker.
func (s *Site) Overflow() error {
	if round := s.Nodes().Round; round > 0 {
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the iterates overflowed in round %d", round))
	}
	return s.Site.Overflow()
}

// Save implements task.Worker.
func (s *Site) Save(round int) ([]byte, error) {
	if s.problem == nil {
		return s.Site.Save(round)
	}
	lanes, err := s.Nodes().States(round)
	if err != nil {
		return nil, question.Malformed(err)
	}
	return stored.Encode(siteState{Lanes: lanes, Path: s.iterate.Kept, Stage: s.screen.Stage})
}

// Restore implements task.Worker.
func (s *Site) Restore(round int, saved []byte) error {
	if s.problem == nil {
		return s.Site.Restore(round, saved)
	}
	state, err := stored.Decode[siteState](saved)
	if err == nil && state.Stage != nil {
		err = s.screen.Resume(state.Stage)
	}
	if err != nil {
		return err
	}
	s.iterate.Kept = state.Path
	return s.Nodes().Resume(round, state.Lanes)
}
