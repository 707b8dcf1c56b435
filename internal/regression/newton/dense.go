package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// dense is a curvature held as a matrix, with a Cholesky factor that follows
// the face from one solve to the next.
type dense struct {
	n      int
	matrix []float64
	// room is where a fresh factor goes. It comes from scratch when first needed.
	room    []float64
	scratch *matrix.Scratch

	// factor has the rows of L, where LLᵀ is the matrix plus ridge on the
	// coordinates in order.
	factor [][]float64
	order  []int
	ridge  []float64
}

func (d *dense) row(j int) []float64 { return d.matrix[j*d.n:][:d.n] }

func (d *dense) apply(dst, v []float64) { kernel.MulTransVec(dst, d.matrix, v) }

func (d *dense) sweep(q *quadratic) {
	for j := range d.n {
		if move := q.descend(j, q.slope[j], d.matrix[j*d.n+j]); move != 0 {
			kernel.Axpy(move, d.row(j), q.slope)
			q.slope[j] += q.damping * move
		}
	}
}

func (d *dense) sweepsPerSolve(face int) int { return 2 + face/16 }

func (d *dense) solve(v []float64, face []int, ridge []float64) {
	d.follow(face, ridge)
	u := make([]float64, len(d.order))
	for i, j := range d.order {
		u[i] = v[j]
	}
	d.forward(u)
	for i, row := range slices.Backward(d.factor) {
		u[i] /= row[i]
		kernel.Axpy(-u[i], row[:i], u[:i])
		v[d.order[i]] = u[i]
	}
}

// forward replaces u by L⁻¹u.
func (d *dense) forward(u []float64) {
	for i, row := range d.factor {
		u[i] = (u[i] - kernel.Dot(row[:i], u[:i])) / row[i]
	}
}

// follow brings the factor to a face: by updates if few coordinates have
// changed, and otherwise afresh.
func (d *dense) follow(face []int, ridge []float64) {
	entering, kept := make([]bool, d.n), 0
	for _, j := range face {
		entering[j] = true
	}
	var leaving []int
	for i, j := range d.order {
		if entering[j] && ridge[j] == d.ridge[i] {
			entering[j], kept = false, kept+1
		} else {
			leaving = append(leaving, i)
		}
	}
	if len(leaving)+len(face)-kept > 2+len(face)/8 {
		if d.factorise(face, ridge) {
			return
		}
		for _, j := range face {
			d.add(j, ridge[j])
		}
		return
	}
	for _, i := range slices.Backward(leaving) {
		d.remove(i)
	}
	for _, j := range face {
		if entering[j] {
			d.add(j, ridge[j])
		}
	}
}

// factorise leaves the factor empty if rounding has made the matrix indefinite.
func (d *dense) factorise(face []int, ridge []float64) bool {
	m := len(face)
	d.factor, d.order, d.ridge = d.factor[:0], d.order[:0], d.ridge[:0]
	if len(d.room) < m*m {
		order := min(m+m/8, d.n)
		d.room = d.scratch.Vector(order * order)
	}
	l := d.room[:m*m]
	for i, j := range face {
		row := d.row(j)
		for k, column := range face[:i+1] {
			l[i*m+k] = row[column]
		}
		l[i*m+i] += ridge[j]
	}
	if !kernel.Cholesky(l, m) {
		return false
	}
	for i, j := range face {
		d.factor, d.order, d.ridge = append(d.factor, l[i*m:][:i+1]), append(d.order, j), append(d.ridge, ridge[j])
	}
	return true
}

// add appends coordinate j. In exact arithmetic its pivot is at least its ridge,
// so a lower one shows the size of the rounding error.
func (d *dense) add(j int, ridge float64) {
	m := len(d.order)
	row := make([]float64, m+1)
	for i, column := range d.order {
		row[i] = d.matrix[j*d.n+column]
	}
	d.forward(row)
	row[m] = math.Sqrt(math.Abs(d.matrix[j*d.n+j]-kernel.Dot(row[:m], row[:m])) + ridge)
	d.factor, d.order, d.ridge = append(d.factor, row), append(d.order, j), append(d.ridge, ridge)
}

// remove deletes row i. Each later row is then one entry too long, which Givens
// rotations of neighbouring columns fold into its diagonal.
func (d *dense) remove(i int) {
	d.factor, d.order, d.ridge = slices.Delete(d.factor, i, i+1), slices.Delete(d.order, i, i+1), slices.Delete(d.ridge, i, i+1)
	type rotation struct{ cos, sin float64 }
	rotations := make([]rotation, 0, len(d.factor)-i)
	for k := i; k < len(d.factor); k++ {
		tail := d.factor[k][i:]
		left := tail[0]
		for c, r := range rotations {
			right := tail[c+1]
			tail[c], left = r.cos*left+r.sin*right, r.cos*right-r.sin*left
		}
		right := tail[k-i+1]
		length := math.Hypot(left, right)
		rotations = append(rotations, rotation{left / length, right / length})
		tail[k-i], d.factor[k] = length, d.factor[k][:k+1]
	}
}
