// Package method is the table of methods. Each is a local update, a way to
// weigh the graph, a first step and an anchor rule.
package method

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
)

// Method is one row of the table.
type Method struct {
	Name   string
	Update node.Update
	Weigh  func(*mixing.Graph) Weights
	// Step returns the first primal step.
	Step    func(Curvature, Weights) float64
	NewRule func(halpern.Options) halpern.Rule
	// Exact tells that the local problem is solved exactly, so any step converges on any loss.
	Exact bool
	// Masked tells that there are no iterates, and that nothing leaves a site but masked sums.
	Masked bool
	// history is the number of slots that it would like.
	history int
}

// Curvature describes the sites' Hessians.
type Curvature struct {
	// Largest bounds the eigenvalues of every site, and Mean is their mean diagonal entry.
	Largest, Mean float64
}

// Default is the name of the method that needs the fewest rounds.
const Default = "auto"

var methods = []Method{
	{Name: "pg-extra", Update: node.PGExtra, Weigh: halfMetropolis, Step: safeStep, NewRule: plain},
	{Name: "appm", Update: node.PGExtra, Weigh: halfMetropolis, Step: safeStep, NewRule: appm},
	{Name: "power", Update: node.PGExtra, Weigh: halfMetropolis, Step: safeStep, NewRule: power},
	{Name: "adaptive", Update: node.PGExtra, Weigh: halfMetropolis, Step: safeStep, NewRule: adaptive},
	{Name: "restarted", Update: node.PExtra, Weigh: byLoad, Step: balancedStep, NewRule: restarted, Exact: true},
	{Name: Default, Update: node.PExtra, Weigh: byLoad, Step: balancedStep, NewRule: auto, Exact: true, history: 100},
	{Name: "nids", Update: node.NIDS, Weigh: fullMetropolis, Step: nidsStep, NewRule: plain},
	{Name: "p-extra", Update: node.PExtra, Weigh: fullMetropolis, Step: balancedStep, NewRule: plain, Exact: true},
	{Name: "admm", Update: node.PExtra, Weigh: consensusADMM, Step: balancedStep, NewRule: plain, Exact: true},
	{Name: "dgd", Update: node.DGD, Weigh: halfMetropolis, Step: safeStep, NewRule: diminishing},
}

func plain(o halpern.Options) halpern.Rule { return &halpern.Power{Step: o.Step} }
func appm(o halpern.Options) halpern.Rule  { return &halpern.Power{Step: o.Step, P: 1, Gamma: 1} }
func power(o halpern.Options) halpern.Rule {
	return &halpern.Power{Step: o.Step, P: o.Power, Gamma: o.Gamma}
}
func adaptive(o halpern.Options) halpern.Rule    { return halpern.NewAdaptive(o.Step, false) }
func restarted(o halpern.Options) halpern.Rule   { return halpern.NewRestarted(o.Step) }
func auto(o halpern.Options) halpern.Rule        { return halpern.NewAuto(o) }
func diminishing(o halpern.Options) halpern.Rule { return &halpern.Diminishing{Step: o.Step} }

// safeStep lies just inside PG-EXTRA's limit (1 + λ_min(W))/L.
func safeStep(c Curvature, w Weights) float64 { return 0.99 * 2 * (1 - w.Largest) / c.Largest }

// nidsStep lies inside the limit 2/L, which does not depend on the graph.
func nidsStep(c Curvature, _ Weights) float64 { return 1.9 / c.Largest }

// balancedStep makes the slowest disagreement and a typical direction of the
// data contract equally fast. A lone site has only the data to serve.
func balancedStep(c Curvature, w Weights) float64 {
	if w.Second == 0 {
		return 1e3 / c.Mean
	}
	return 2 * math.Sqrt(w.Second) / c.Mean
}

// Named looks a method up.
func Named(name string) (Method, bool) {
	i := slices.IndexFunc(methods, func(m Method) bool { return m.Name == name })
	if i < 0 {
		return Method{}, false
	}
	return methods[i], true
}

// Newton names the one method that does without iterates. It is no row of the
// table, because it works on the sums of a regression and not on any cost.
const Newton = "newton"

// ForRegression is Named, and knows Newton and Async too.
func ForRegression(name string) (Method, bool) {
	switch name {
	case Newton:
		return Method{Name: Newton, Exact: true, Masked: true}, true
	case Async:
		return async, true
	}
	return Named(name)
}

// RegressionNames lists the methods that fit a regression in rounds that the coordinator commands.
func RegressionNames() []string { return append(Names(), Newton) }

// Names lists the methods of the table.
func Names() []string {
	var names []string
	for _, m := range methods {
		names = append(names, m.Name)
	}
	return names
}

const (
	// historyBudget bounds an agent's history, in numbers. It is a constant
	// rather than a share of the memory, so that the bits do not depend on the machine.
	historyBudget = 80 << 20
	fewestSlots   = 3
)

// Coasts tells whether the method extrapolates from a history. Its agents can then do rounds on their own, and have metrics.
func (m Method) Coasts() bool { return m.history > 0 }

// Slots returns the length of history that an agent of this degree can afford.
func (m Method) Slots(columns, degree, lanes int) int {
	perSlot := lanes * (node.Numbers(columns+1, degree, 1) - node.Numbers(columns+1, degree, 0))
	return min(m.history, max(historyBudget/perSlot, fewestSlots))
}
