package table

import "github.com/kedge-opt/kedge/internal/data/dataset"

// claimCluster gives a column the role of clusters. Unlike other roles it can be shared with one that has levels, since
// matched pairs are strata too, and with --drop, which is how --sites-by hides its column.
func (r *roles) claimCluster(value string) error {
	r.cluster = none
	if value == "" {
		return nil
	}
	places := r.find(value)
	if len(places) == 1 {
		r.cluster = places[0]
		switch held := r.of[r.cluster]; {
		case held == asDropped:
			r.of[r.cluster] = unassigned
		case held.hasLevels(), held == asStrata, held == asFolds, held == asSites:
			return nil
		}
	}
	return r.assign(value, asCluster)
}

// clusterOf returns the text that the rows of a cluster share.
func (l *loader) clusterOf(row *dataset.Row) string {
	if j := l.roles.cluster; l.kinds[j] != dataset.Code {
		return row.Code(j)
	}
	return row.Texts[l.roles.cluster]
}
