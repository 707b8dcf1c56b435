package report

import (
	"slices"
	"strings"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

// Disclosure is what one kind of participant could read of the sites' data.
type Disclosure struct {
	To   string `json:"to"`
	What string `json:"what"`
}

// Disclosures tells who could read what in the run behind a model. docs/security.md has the whole table.
func Disclosures(m *kedge.Model) []Disclosure {
	bySite := "each site's counts, columns, levels and labels"
	if slices.ContainsFunc(m.SiteIntercepts, func(s kedge.SiteIntercept) bool { return s.Intercept != nil }) {
		bySite += ", its intercept"
	}
	if h := m.Heterogeneity; h != nil && len(h.BySite) > 0 {
		bySite += ", its own estimate of " + h.Term
	}
	if b := m.Baseline; b != nil && slices.ContainsFunc(b.Sites, func(s kedge.SiteBaseline) bool { return !s.Kept }) {
		bySite += ", its baseline hazard"
	}
	if cv := m.CrossValidation; cv != nil && cv.Quality != nil && len(cv.Quality.Sites) > 0 {
		bySite += ", its measures and, by subtraction, its sums"
	}
	if m.Baseline != nil {
		bySite += "; the pooled event times, with the summed risk scores at each"
	}
	if d := m.Input.Design; d != nil && slices.ContainsFunc(d.Variables, endsAtExtremes) {
		bySite += "; the least and the greatest value of what ns takes"
	}
	const everyone = "the pooled means, scales and models"
	if m.Method == method.Newton {
		return []Disclosure{
			{"coordinator", bySite + "; all else masked, as totals over the sites: moments, losses, gradients and, if all allow it, Hessians"},
			{"sites", everyone + "; of each other, only masked numbers"},
		}
	}
	totals := "pooled moments and gradients"
	if m.StandardErrors != nil || m.Refitted || !m.Converged && len(m.Unpenalized) > 0 || len(m.HazardChecks) > 0 {
		totals = "pooled moments, gradients and Hessians"
	} else if m.Lambda == 0 { // to find the terms that repeat others
		totals = "pooled moments, gradients and, if all allow it, a Hessian"
	}
	ofNeighbours := "their neighbours' iterates and sums, unmasked, which give away XᵀX and Xᵀy"
	if m.Method == method.Default || m.Method == method.Async {
		ofNeighbours += "; where all allow it, also their Hessians, averaged with nearby sites'"
	}
	return []Disclosure{
		{"coordinator", bySite + "; its target's sums and its losses; " + totals},
		{"sites", everyone + "; " + ofNeighbours},
	}
}

// endsAtExtremes tells whether a variable is a spline whose boundary came from the rows.
func endsAtExtremes(v kedge.DesignVariable) bool {
	return len(v.Knots) > 0 && !strings.Contains(v.Name, "Boundary.knots")
}
