package matrix

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// staleCurvature is the relative change of the rows' curvature up to which matrices are kept.
const staleCurvature = 0.08

// FoldGrams holds AᵀCA over the rows of each fold, at one curvature C for all.
// Every lane's Hessian is then a sum of these, so all cost one pass over the rows.
type FoldGrams struct {
	Curvature []float64
	columns   []int
	folds     [][]float64
	total     []float64
	// Resumed tells that curvature comes from a checkpoint, and holds for the next update.
	Resumed bool
}

// Update makes the matrices anew, unless the columns are the same and the curvature has hardly changed.
func (g *FoldGrams) Update(a *Dense, r *sample.Rows, folds int, curvature []float64, columns []int) {
	if !g.Resumed {
		if slices.Equal(columns, g.columns) && floats.Distance(curvature, g.Curvature, 1) <= staleCurvature*vec.Sum(curvature) {
			return
		}
		g.Curvature = curvature
	}
	m := len(columns)
	g.columns, g.Resumed, g.total, g.folds = columns, false, make([]float64, m*m), make([][]float64, folds)
	members := make([][]int, folds)
	for i, fold := range r.Fold {
		members[fold] = append(members[fold], i)
	}
	for fold, rows := range members {
		g.folds[fold] = make([]float64, m*m)
		a.addGram(g.folds[fold], 1, g.Curvature, columns, rows)
		floats.Add(g.total, g.folds[fold])
	}
}

// curvatureSlack is the factor by which a lane's curvature in a row may differ from the shared one.
const curvatureSlack = 1.6

// Hessian returns a lane's matrix on some of the columns. It puts right the rows in
// which the lane's own curvature is far from the shared one, as in a rare level that its fold separates.
func (g *FoldGrams) Hessian(a *Dense, r *sample.Rows, fold int, curvature []float64, set []int) []float64 {
	var above, below []int
	gaps := make([]float64, len(curvature))
	for i, own := range curvature {
		switch shared := g.Curvature[i]; {
		case int(r.Fold[i]) == fold:
		case own > curvatureSlack*shared:
			above, gaps[i] = append(above, i), own-shared
		case curvatureSlack*own < shared:
			below, gaps[i] = append(below, i), shared-own
		}
	}
	gram := g.without(fold, set)
	a.addGram(gram, 1, gaps, set, above)
	a.addGram(gram, -1, gaps, set, below)
	return gram
}

// without returns the matrix of the rows outside a fold, on some of the columns.
func (g *FoldGrams) without(fold int, set []int) []float64 {
	places := make([]int, len(set))
	for k, j := range set {
		places[k], _ = slices.BinarySearch(g.columns, j)
	}
	m, gram := len(g.columns), make([]float64, len(set)*len(set))
	for k, place := range places {
		line, total := gram[k*len(set):][:len(set)], g.total[place*m:][:m]
		for l, other := range places {
			line[l] = total[other]
		}
		if fold != sample.NoFold {
			own := g.folds[fold][place*m:][:m]
			for l, other := range places {
				line[l] -= own[other]
			}
		}
	}
	return gram
}

// addGram adds sign × Aᵀ diag(weight) A on some rows and columns to dst.
func (d *Dense) addGram(dst []float64, sign float64, weight []float64, columns, rows []int) {
	m := len(columns)
	for block := range slices.Chunk(rows, GramBlock) {
		n := len(block)
		d.scratch = slices.Grow(d.scratch[:0], n+m*m+m*n)
		scratch := d.scratch[:n+m*m+m*n]
		roots, product, weighted := scratch[:n], scratch[n:n+m*m], scratch[n+m*m:]
		for at, i := range block {
			roots[at] = math.Sqrt(weight[i])
		}
		for k, j := range columns {
			column, line := d.at(j), weighted[k*n:][:n]
			for at, i := range block {
				line[at] = roots[at] * column[i]
			}
		}
		kernel.Gram(product, weighted, m, n)
		kernel.Axpy(sign, product, dst)
	}
}
