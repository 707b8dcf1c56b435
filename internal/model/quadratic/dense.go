package quadratic

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Dense is a curvature held as a matrix, with a Cholesky factor that it keeps from one solve to the next.
type Dense struct {
	n      int
	matrix []float64
	// updates tells that the factor follows small changes of the face, where otherwise it is made afresh.
	updates bool
	// room is where a fresh factor goes. It comes from scratch, unless that is nil.
	room    []float64
	scratch *matrix.Scratch
	// factor has the rows of L, where LLᵀ is the matrix plus ridge on the coordinates in order.
	factor [][]float64
	order  []int
	ridge  []float64
	// onFace is the scratch of solve.
	onFace []float64
}

// NewDense takes a symmetric n × n matrix, and does not copy it. The factor is made afresh whenever the face or
// the ridge changes. So no solve depends on earlier ones, and a run that resumes from a checkpoint has the same bits.
func NewDense(entries []float64, n int) *Dense { return &Dense{n: n, matrix: entries} }

// NewUpdating is NewDense for a series of solves that is never interrupted. Its factor follows
// small changes of the face by updates, and lasts as long as the vectors of scratch.
func NewUpdating(entries []float64, n int, scratch *matrix.Scratch) *Dense {
	return &Dense{n: n, matrix: entries, updates: true, scratch: scratch}
}

// Forget must follow any change of the matrix's entries.
func (d *Dense) Forget() { d.factor, d.order, d.ridge = d.factor[:0], d.order[:0], d.ridge[:0] }

func (d *Dense) row(j int) []float64 { return d.matrix[j*d.n:][:d.n] }

// Apply implements Curvature.
func (d *Dense) Apply(dst, v []float64) { kernel.MulTransVec(dst, d.matrix, v) }

func (d *Dense) sweep(q *Solver) {
	for j := range d.n {
		if move := q.descend(j, q.gradient[j], d.matrix[j*d.n+j]); move != 0 {
			kernel.Axpy(move, d.row(j), q.gradient)
			q.gradient[j] += q.Damping * move
		}
	}
}

func (d *Dense) sweepsPerSolve(face int) int { return 2 + face/16 }

func (d *Dense) solve(v []float64, face []int, ridge []float64) {
	d.follow(face, ridge)
	u := d.onFace[:0]
	for _, j := range d.order {
		u = append(u, v[j])
	}
	d.onFace = u
	d.forward(u)
	for i, row := range slices.Backward(d.factor) {
		u[i] /= row[i]
		kernel.Axpy(-u[i], row[:i], u[:i])
		v[d.order[i]] = u[i]
	}
}

// forward replaces u by L⁻¹u.
func (d *Dense) forward(u []float64) {
	for i, row := range d.factor {
		u[i] = (u[i] - kernel.Dot(row[:i], u[:i])) / row[i]
	}
}

// follow brings the factor to a face: by updates if few coordinates have
// changed, and otherwise afresh.
func (d *Dense) follow(face []int, ridge []float64) {
	if d.holds(face, ridge) {
		return
	}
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
	if !d.updates || len(leaving)+len(face)-kept > 2+len(face)/8 {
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

// holds tells whether the factor is that of the face, in its order.
func (d *Dense) holds(face []int, ridge []float64) bool {
	return slices.Equal(face, d.order) && slices.EqualFunc(face, d.ridge, func(j int, r float64) bool { return ridge[j] == r })
}

// factorise leaves the factor empty if rounding has made the matrix indefinite.
func (d *Dense) factorise(face []int, ridge []float64) bool {
	m := len(face)
	d.Forget()
	if len(d.room) < m*m {
		d.makeRoom(min(m+m/8, d.n))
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

func (d *Dense) makeRoom(order int) {
	if d.scratch == nil {
		d.room = make([]float64, order*order)
	} else {
		d.room = d.scratch.Vector(order * order)
	}
}

// add appends coordinate j. In exact arithmetic its pivot is at least its ridge,
// so a lower one shows the size of the rounding error.
func (d *Dense) add(j int, ridge float64) {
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
func (d *Dense) remove(i int) {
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
