package problem

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Site is a site with the loss and the method of the current epoch.
type Site struct {
	*study.Site
	Family loss.Family
	Method method.Method
	// LaneCount is the number of lanes with which the run begins.
	LaneCount int
	// Watch, if set, sees the site's own coefficients after each round.
	Watch func(round int, coefficients []float64)
	// own is kept from the first of the masked questions about moments to the last.
	own ownMoments
}

// NewSite refuses a loss or a method that it does not know.
func NewSite(site *study.Site, start *kedgev1.Start) (*Site, error) {
	family, knownLoss := loss.Named(start.Loss)
	m, knownMethod := method.ForRegression(start.Method)
	if !knownLoss || !knownMethod {
		return nil, question.ErrUnknown
	}
	return &Site{Site: site, Family: family, Method: m}, nil
}

// Arrange implements task.Worker, and counts the lanes.
func (s *Site) Arrange(layout *kedgev1.Layout) (numbers int, err error) {
	if _, err := s.Site.Arrange(layout); err != nil {
		return 0, err
	}
	s.LaneCount = 1 + table.Folds(s.Start.Table, layout)
	messages := objective.MomentVectors * (2 + s.Degree()) * s.Rows.Columns
	return s.Rows.Columns * s.LaneCount, s.Reserve(s.LaneCount * messages)
}

// OnePerLane tells whether each list has a finite number for each lane.
func (s *Site) OnePerLane(lists ...[]float64) bool {
	return vector.Finite(lists...) && !slices.ContainsFunc(lists, func(values []float64) bool { return len(values) != s.LaneCount })
}

// Questions are those that set the pooled problem up. Each is defined in a file ask_NAME.go.
var Questions = question.Table[*Site]{
	askTarget, askMoments, askSomeMoments, askVariation, askMaskedTarget, askSizes, askMeans, askSpreads,
}
