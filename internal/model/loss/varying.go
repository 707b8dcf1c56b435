package loss

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Varying returns 1 for each column that differs between two rows which the
// loss compares, and 0 for the others. A loss that couples rows cannot tell a
// column that has 0 at every site from the sites' own intercepts or hazards.
func Varying(r *sample.Rows, family Family) []float64 {
	n := len(r.Target)
	varying := make([]float64, r.Columns)
	if n == 0 {
		return varying
	}
	// Rows without curvature were never at risk, or belong to a site of one class.
	curvature := slices.Clone(r.Weight)
	if family.CanSeparate() {
		New(r, vec.UpTo(n), family, matrix.Scaling{}).Derivatives(nil, curvature, make([]float64, n))
	}
	if slices.Max(curvature) == 0 {
		return varying
	}
	// Each row is compared with the first of its stratum, or of its stretch of time if nobody is at risk in between.
	groupOf := r.StratumOf
	if r.Entry != nil {
		groups := newEntrySets(r, vec.UpTo(n), true).group
		groupOf = func(i int) int32 { return groups[i] }
	}
	peers, firsts := vec.UpTo(n), map[int32]int{}
	for i, c := range curvature {
		if c == 0 {
			continue
		}
		if first, found := firsts[groupOf(i)]; found {
			peers[i] = first
		} else {
			firsts[groupOf(i)] = i
		}
	}
	for j := range varying {
		if r.Differs(j, peers) {
			varying[j] = 1
		}
	}
	return varying
}
