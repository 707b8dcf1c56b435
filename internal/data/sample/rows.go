// Package sample holds a site's rows as numbers, ready for any analysis.
package sample

// Rows is a site's data in the file's units, with the columns in the order
// that all sites share. Exactly one of Dense and Sparse is in use.
type Rows struct {
	Columns int
	// Dense holds one column after another. NaN is a missing cell.
	Dense []float64
	// Origin, unless nil, is what has been subtracted from each dense column
	// and, last, from the target, to keep the digits of a small spread about a
	// huge mean.
	Origin []float64
	Sparse *Sparse

	// Target is 0 or 1 for two classes, and the time where there is an Event.
	Target []float64
	// Weight is positive. It is that of all the identical rows that Count counts.
	Weight []float64
	// LogWeights sums the logarithms of the weights in the file, which a normal likelihood needs and compression loses.
	LogWeights float64
	// Count, unless nil, is how many identical rows each row stands for: a whole
	// number from 1. Each of them has the weight Weight/Count.
	Count []float64
	// Offset, unless nil, is added to each row's linear predictor.
	Offset []float64
	// Event, unless nil, is false where the time is censored.
	Event []bool
	// Entry, unless nil, is the time after which each row is at risk.
	Entry []float64
	// Stratum, unless nil, numbers the site's own strata from 0, without gaps.
	Stratum []int32
	// Cluster, unless nil, numbers the groups of rows that are not independent, in the same way.
	Cluster []int32
	// Fold is the cross-validation fold of each row, from 0; nil without folds.
	Fold []uint16
}

// Sparse is a matrix compressed by columns: column j has Values[k] in row
// Rows[k] for Starts[j] ≤ k < Starts[j+1], with the rows ascending. NaN is a
// missing cell.
type Sparse struct {
	Starts []int
	Rows   []int32
	Values []float64
}

// NoFold stands for the fit to all rows, which holds none out.
const NoFold = -1

// Partition returns the rows that train the fit of a fold and those held out of it.
func (r *Rows) Partition(fold int) (training, heldOut []int) {
	for i := range r.Target {
		if r.Fold != nil && int(r.Fold[i]) == fold {
			heldOut = append(heldOut, i)
		} else {
			training = append(training, i)
		}
	}
	return training, heldOut
}

// OriginOf returns what has been subtracted from column j, or for j = Columns from the target.
func (r *Rows) OriginOf(j int) float64 {
	if r.Origin == nil {
		return 0
	}
	return r.Origin[j]
}

// Column returns the cells of a dense column, less its origin.
func (r *Rows) Column(j int) []float64 {
	n := len(r.Target)
	return r.Dense[j*n : (j+1)*n]
}

// Numbers returns the size of the rows, in 8-byte numbers.
func (r *Rows) Numbers() int {
	size := len(r.Dense) + 2*len(r.Target)
	if r.Sparse != nil {
		size += len(r.Sparse.Starts) + len(r.Sparse.Values)*3/2
	}
	return size
}

// A column whose standard deviation is no more than this share of its mean
// varies only by rounding, and so is constant.
const (
	RoundingOfDoubles float64 = 4 * 0x1p-52
	RoundingOfSingles float64 = 2 * 0x1p-23
)

// TargetOrigin returns what has been subtracted from the target.
func (r *Rows) TargetOrigin() float64 { return r.OriginOf(r.Columns) }

// Observed returns 1 for an event and 0 for a censored time.
func (r *Rows) Observed(i int) float64 {
	if r.Event[i] {
		return 1
	}
	return 0
}

// CountOf returns how many identical rows row i stands for.
func (r *Rows) CountOf(i int) float64 {
	if r.Count == nil {
		return 1
	}
	return r.Count[i]
}

// StratumOf returns that of row i, or 0 without strata.
func (r *Rows) StratumOf(i int) int32 {
	if r.Stratum == nil {
		return 0
	}
	return r.Stratum[i]
}
