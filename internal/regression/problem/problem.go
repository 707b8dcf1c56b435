// Package problem poses the pooled problem of a regression, whichever way it is then solved: each lane's
// null model and coordinates, the terms, the penalty, and the certificate of a model.
package problem

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/study/agreement"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Problem is what the coordinator knows of the pooled problem in one epoch.
type Problem struct {
	*study.Study
	Job    job.Job
	Family loss.Family
	Method method.Method
	// allSites names the sites of the job, also those that are left out.
	allSites []string

	Terms table.Terms
	// Pooled holds the problem of each lane: lane 0 has all rows, and lane k those outside fold k−1.
	Pooled []*objective.Pooled
	// NullGradient is the largest gradient entry at the null model, in the coordinates.
	NullGradient float64
}

// New settles the terms of a job. The problem is complete after poolRows.
func New(s *study.Study, j job.Job, allSites []string) (*Problem, error) {
	p := &Problem{Study: s, Job: j, Family: j.Family(), Method: j.Algorithm(), allSites: allSites}
	return p, p.settleTerms()
}

func (p *Problem) lanes() int { return 1 + table.Folds(p.Spec, p.Layout) }

// Pool finds each lane's null model and moments, and from them its coordinates.
func (p *Problem) Pool() error {
	if p.Method.Masked {
		return p.poolMasked()
	}
	nulls, err := p.findNulls()
	if err != nil {
		return err
	}
	total, err := p.poolMoments(nulls)
	if err != nil {
		return err
	}
	return p.adopt(nulls, total)
}

// adopt settles the coordinates from each lane's null model and moments.
func (p *Problem) adopt(nulls []loss.Null, moments []objective.Moments) error {
	conventions, err := p.conventions(moments[0])
	if err != nil {
		return err
	}
	conventions.Rounding = table.Rounding(p.Layout)
	for k, null := range nulls {
		p.Pooled = append(p.Pooled, objective.NewPooled(moments[k], null, p.Family, conventions))
	}
	p.NullGradient = floats.Norm(p.Pooled[0].Gradient, math.Inf(1))
	p.warnOfConstants(conventions.LeftOut)
	return p.compareSites(moments[0])
}

// compareSites warns of the columns about which the sites disagree, given the moments of all rows.
func (p *Problem) compareSites(all objective.Moments) error {
	features := make([]agreement.Moments, len(all.Mean))
	for j := range features {
		features[j] = agreement.Moments{Weight: all.Weight[j], Mean: all.Mean[j], Scatter: all.Scatter[j]}
	}
	// Only this null model gives the target's own mean and variance.
	var target *agreement.Moments
	if null := p.Pooled[0].Null; p.Family.Quadratic && p.Job.Intercept && !p.Family.Offsets && !p.Family.SiteIntercepts {
		target = &agreement.Moments{Weight: null.Weight, Mean: null.Intercept, Scatter: null.Weight * null.Slope * null.Slope}
	}
	return p.WarnOfDisagreement(features, target)
}

func (p *Problem) findNulls() ([]loss.Null, error) {
	searches := make([]*loss.NullSearch, p.lanes())
	for k := range searches {
		searches[k] = loss.NewNullSearch(p.Family, p.Job.Intercept, p.Job.HuberDelta)
	}
	for slices.ContainsFunc(searches, func(s *loss.NullSearch) bool { return !s.Done }) {
		windows, sums := &kedgev1.Windows{}, make(clippedSums, len(searches))
		for _, s := range searches {
			windows.Centres, windows.Radii = append(windows.Centres, s.Window.Centre), append(windows.Radii, s.Window.Radius)
		}
		if err := askTarget.Ask(p.Asker, windows, sums); err != nil {
			return nil, err
		}
		if windows.Centres[0] == 0 && sums[0].Sum != 0 && sums[0].Squares < 1e-300 {
			return nil, fault.Input("the target %s holds values too small to square; rescale them to between 1e-150 and 1e150",
				p.Layout.Target)
		}
		for k, s := range searches {
			s.Observe(sums[k])
		}
	}
	nulls := make([]loss.Null, len(searches))
	for k, s := range searches {
		nulls[k] = s.Null
	}
	return nulls, p.checkNulls(nulls)
}

func (p *Problem) checkNulls(nulls []loss.Null) error {
	for k, null := range nulls {
		switch usable := null.Weight > 0 && vector.Finite([]float64{null.Intercept}); {
		case !usable && k == 0:
			return fault.Input("the target %s has one value in every row, so the %s loss has no minimiser; check --target",
				p.Layout.Target, p.Job.Loss)
		case !usable:
			return fault.Input("there is too little to cross-validate: the rows outside fold %d are none, or all of one class, "+
				"zero or censored; give --lambda a value", k)
		}
	}
	return nil
}

func (p *Problem) warnOfConstants(leftOut []int) {
	const mostNamed = 5
	all := p.Pooled[0]
	// With an intercept, a slope that is the same in every row is only the rounding error of the link function.
	if all.Null.Slope == 0 || p.Job.Intercept && all.Null.Slope == math.Abs(all.Null.MeanSlope) {
		p.Warn(fmt.Sprintf("the target %s is constant", p.Layout.Target))
	}
	if !slices.Contains(all.Scaling.Scales, 0) || p.Layout.GetShape().GetSparse() {
		return
	}
	var constant []string
	for j, name := range table.Features(p.Layout) {
		if all.Scaling.Scales[j] == 0 && !slices.Contains(leftOut, j) {
			constant = append(constant, name)
		}
	}
	if len(constant) > mostNamed {
		constant = append(constant[:mostNamed], fmt.Sprintf("and %d more", len(constant)-mostNamed))
	}
	if len(constant) > 0 {
		p.Warn("constant columns get the coefficient 0: " + strings.Join(constant, ", "))
	}
}

// Starts returns each site's first iterate, or nil for zero.
func (p *Problem) Starts() ([][]float64, error) {
	rows, width := p.Job.Start, table.Width(p.Layout)
	if len(rows) == 0 {
		return nil, nil
	}
	var starts [][]float64
	for _, id := range p.Sites.Graph().Names() {
		row := rows[slices.Index(p.allSites, id)%len(rows)]
		if len(row) != width && (len(row) != width+1 || !p.Job.Intercept) {
			return nil, fault.Input("--start has %d columns, but the model has %d features; give one coefficient for each", len(row), width)
		}
		starts = append(starts, p.Pooled[0].Scaling.Coordinates(row))
	}
	return starts, nil
}
