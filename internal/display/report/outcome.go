package report

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/kedge-opt/kedge"
)

// A model may have a million columns; the page shows the largest.
const (
	mostCoefficients = 200
	mostPaths        = 60
)

type outcome struct {
	Error string  `json:"error"`
	Model *fitted `json:"model"`
}

// fitted is what the page shows of a model.
type fitted struct {
	Target       string `json:"target"`
	Loss         string `json:"loss"`
	HuberDelta   number `json:"huberDelta"`
	Lambda       number `json:"lambda"`
	L1Ratio      number `json:"l1Ratio"`
	Standardized bool   `json:"standardized"`
	Method       string `json:"method"`
	Step         number `json:"step"`

	Converged  bool   `json:"converged"`
	Optimality number `json:"optimality"`
	Tolerance  number `json:"tolerance"`
	Objective  number `json:"objective"`

	Rows         int      `json:"rows"`
	DroppedRows  int      `json:"droppedRows"`
	MissingCells int      `json:"missingCells"`
	LeftOut      []string `json:"leftOut"`
	Warnings     []string `json:"warnings"`

	Columns   int           `json:"columns"`
	NonZero   int           `json:"nonZero"`
	Intercept number        `json:"intercept"`
	Largest   []coefficient `json:"largest"`
	Path      *path         `json:"path"`
	// PerDeviation tells that an Effect is per standard deviation, and not the coefficient itself.
	PerDeviation bool `json:"perDeviation"`

	Refitted bool           `json:"refitted"`
	Labels   string         `json:"labels"`
	Table    table          `json:"table"`
	Quality  *kedge.Quality `json:"quality"`

	Formula      string `json:"formula"`
	Where        string `json:"where"`
	FilteredRows int    `json:"filteredRows"`
	// Stratified tells that each site has its own baseline hazard, and SiteIntercepts its own intercept.
	Stratified     bool           `json:"stratified"`
	SiteIntercepts bool           `json:"siteIntercepts"`
	Events         string         `json:"events"`
	Likelihood     string         `json:"likelihood"`
	Risks          string         `json:"risks"`
	Tests          []kedge.Test   `json:"tests"`
	HazardChecks   []kedge.Test   `json:"hazardChecks"`
	Heterogeneity  *heterogeneity `json:"heterogeneity"`

	Disclosures []Disclosure `json:"disclosures"`
}

type coefficient struct {
	Name   string `json:"name"`
	Value  number `json:"value"`
	Effect number `json:"effect"`
}

// A path has, in each of its slices of numbers, one entry for each λ.
type path struct {
	Folds         int          `json:"folds"`
	Rule          string       `json:"rule"`
	Lambda        []number     `json:"lambda"`
	Loss          []number     `json:"loss"`
	StandardError []number     `json:"standardError"`
	Columns       []pathColumn `json:"columns"`
	// Entered counts the columns that are not zero at some λ.
	Entered int `json:"entered"`
}

type pathColumn struct {
	Name   string   `json:"name"`
	Values []number `json:"values"`
}

func outcomeOf(m *kedge.Model, err error) *outcome {
	var o outcome
	if err != nil {
		o.Error = err.Error()
	}
	if m != nil {
		o.Model = fittedOf(m)
	}
	return &o
}

func fittedOf(m *kedge.Model) *fitted {
	f := &fitted{
		Target: m.Target, Loss: m.Loss, HuberDelta: number(m.HuberDelta), Lambda: number(m.Lambda),
		L1Ratio: number(m.L1Ratio), Standardized: m.Standardized, Method: m.Method, Step: number(m.Step),
		Converged: m.Converged, Optimality: number(m.Optimality), Tolerance: number(m.Tolerance),
		Objective: number(m.Objective), LeftOut: append([]string{}, m.LeftOut...), Warnings: append([]string{}, m.Warnings...),
		Columns: len(m.Features), Intercept: number(m.Intercept), Largest: []coefficient{}, Disclosures: Disclosures(m),
	}
	for _, s := range m.Sites {
		f.Rows += s.Rows
		f.DroppedRows += s.DroppedRows
		f.FilteredRows += s.FilteredRows
		f.MissingCells += s.MissingCells
	}
	f.PerDeviation, f.Refitted, f.Labels, f.Table = HasEffects(m), m.Refitted, DescribeLabels(m), tableOf(m)
	f.Formula, f.Where = m.Formula, m.Where
	f.Stratified, f.SiteIntercepts = m.Loss == "cox", len(m.SiteIntercepts) > 0
	f.Events, f.Likelihood, f.Risks = DescribeEvents(m), DescribeLikelihood(m), DescribeRisks(m)
	f.Tests, f.HazardChecks = AbridgedTests(JointTests(m), mostCoefficients), AbridgedTests(m.HazardChecks, mostCoefficients)
	f.Heterogeneity = heterogeneityOf(m)
	ranked := Ranked(m)
	f.NonZero = len(ranked)
	for _, j := range ranked[:min(len(ranked), mostCoefficients)] {
		f.Largest = append(f.Largest, coefficient{m.Features[j], number(m.Coefficients[j]), number(effects(m)[j])})
	}
	if m.CrossValidation != nil {
		f.Quality = m.CrossValidation.Quality
	}
	if ChoseLambda(m) {
		f.Path = pathOf(m)
	}
	return f
}

// ChoseLambda tells whether cross-validation chose λ, and did not merely score one that was given.
func ChoseLambda(m *kedge.Model) bool {
	cv := m.CrossValidation
	return cv != nil && len(cv.Path) > 0 && cv.Rule != "given"
}

func largerFirst(a, b float64) int { return cmp.Compare(math.Abs(b), math.Abs(a)) }

func pathOf(m *kedge.Model) *path {
	cv, entered := m.CrossValidation, enteredColumns(m)
	p := &path{Folds: cv.Folds, Rule: cv.Rule, Columns: []pathColumn{}, Entered: len(entered)}
	shown := map[int][]number{}
	for _, j := range entered[:min(len(entered), mostPaths)] {
		shown[j] = make([]number, len(cv.Path))
		p.Columns = append(p.Columns, pathColumn{m.Features[j], shown[j]})
	}
	for step, point := range cv.Path {
		p.Lambda = append(p.Lambda, number(point.Lambda))
		p.Loss = append(p.Loss, number(point.Loss))
		p.StandardError = append(p.StandardError, number(point.StandardError))
		for k, j := range point.NonZero {
			if values, ok := shown[j]; ok {
				values[step] = number(point.Coefficients[k])
			}
		}
	}
	return p
}

// enteredColumns lists the columns that appear on the path: the model's largest
// first, and then the others by their peak.
func enteredColumns(m *kedge.Model) []int {
	peak := map[int]float64{}
	for _, point := range m.CrossValidation.Path {
		for k, j := range point.NonZero {
			peak[j] = max(peak[j], math.Abs(point.Coefficients[k]))
		}
	}
	return slices.SortedFunc(maps.Keys(peak), func(a, b int) int {
		return cmp.Or(largerFirst(effects(m)[a], effects(m)[b]), largerFirst(peak[a], peak[b]), a-b)
	})
}
