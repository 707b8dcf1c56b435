package regression

import (
	"context"
	"fmt"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Site implements task.Worker for one site's rows. It answers the questions of a study, and those of a regression.
type Site struct {
	*study.Site
	// Watch, if set, sees the site's own coefficients after each round.
	Watch func(round int, coefficients []float64)
	siteEpoch
}

// siteEpoch is what a site holds for the length of one epoch.
type siteEpoch struct {
	// problemSite is nil in a job without a loss.
	*problem.Site
	// lanes is nil until a problem is posed, and then matches nodes.
	lanes []siteLane
	nodes solver.Nodes
	// path holds shares of the model that await a tree sum.
	path [][]float64
	// screened is nil unless working sets are in use.
	screened *screenedSite
	newtonSite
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
func (s *Site) Abilities() []string { return append(job.Abilities(), s.Offered(questions.About())...) }

// Begin implements task.Worker.
func (s *Site) Begin(ctx context.Context, start *kedgev1.Start) (_ *kedgev1.Survey, err error) {
	s.siteEpoch = siteEpoch{}
	if start.Loss != "" {
		if s.siteEpoch.Site, err = problem.NewSite(s.Site, start); err != nil {
			return nil, err
		}
	}
	return s.Site.Begin(ctx, start)
}

// Arrange implements task.Worker.
func (s *Site) Arrange(layout *kedgev1.Layout) (numbers int, err error) {
	if s.siteEpoch.Site == nil {
		return s.Site.Arrange(layout)
	}
	return s.siteEpoch.Site.Arrange(layout)
}

// Answer implements task.Worker. Under a masked method it refuses every other
// question, and so never has a problem on which to do a round.
func (s *Site) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	if s.siteEpoch.Site == nil {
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
	s.siteEpoch = siteEpoch{}
	s.Site.Close()
}

// siteLane is a site's part of one of the fits that share the rounds.
type siteLane struct {
	scaling matrix.Scaling
	local   *local.Loss
	// heldOut is nil in the fit to all rows.
	heldOut *local.FoldScore
}

// siteState is what a checkpoint holds.
type siteState struct {
	Lanes []node.State `cbor:"lanes"`
	Path  [][]float64  `cbor:"path"`
	// Stage is nil unless working sets are in use.
	Stage *siteStage `cbor:"stage"`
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
func (s *Site) Nodes() *solver.Nodes { return &s.nodes }

// Overflow implements task.Worker.
func (s *Site) Overflow() error {
	if s.nodes.Round > 0 {
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the iterates overflowed in round %d", s.nodes.Round))
	}
	return s.Site.Overflow()
}

// Save implements task.Worker.
func (s *Site) Save(round int) ([]byte, error) {
	lanes, err := s.nodes.States(round)
	if err != nil {
		return nil, question.Malformed(err)
	}
	state := siteState{Lanes: lanes, Path: s.path}
	if s.screened != nil {
		state.Stage = &s.screened.stage
	}
	return stored.Encode(state)
}

// Restore implements task.Worker.
func (s *Site) Restore(round int, saved []byte) error {
	state, err := stored.Decode[siteState](saved)
	if err == nil && state.Stage != nil {
		err = s.resumeStage(state.Stage)
	}
	if err != nil {
		return err
	}
	s.path = state.Path
	return s.nodes.Resume(round, state.Lanes)
}

// Guarded is the former name of a Site under a policy.
type Guarded = Site
