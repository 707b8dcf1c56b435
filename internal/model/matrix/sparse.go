package matrix

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Sparse is S − 1·shiftᵀ with a sparse S, so that centring fills nothing in.
type Sparse struct {
	sample.Sparse
	shift []float64
	all   []int
	// weighted is scratch for one column.
	weighted []float64
}

func newSparseDesign(r *sample.Rows, chosen []int, f Scaling) *Sparse {
	position := make([]int32, len(r.Target)) // from 1; 0 for a row that is not chosen
	for k, i := range chosen {
		position[i] = int32(k + 1)
	}
	entries := 0
	for _, i := range r.Sparse.Rows {
		entries += int(min(position[i], 1))
	}
	d := &Sparse{shift: make([]float64, f.Dimension()), weighted: make([]float64, len(chosen)), Sparse: sample.Sparse{
		Starts: make([]int, 1, f.Dimension()+1), Rows: make([]int32, 0, entries), Values: make([]float64, 0, entries),
	}}
	d.all = vec.UpTo(f.Dimension())
	for j, scale := range f.Scales {
		if scale != 0 {
			d.addColumn(r.Sparse, j, position, len(chosen), f)
		}
		d.Starts = append(d.Starts, len(d.Rows))
	}
	if f.FreeIntercept {
		d.Starts, d.shift[r.Columns] = append(d.Starts, len(d.Rows)), -1
	}
	return d
}

func (d *Sparse) addColumn(source *sample.Sparse, j int, position []int32, rows int, f Scaling) {
	for k := source.Starts[j]; k < source.Starts[j+1]; k++ {
		if at := position[source.Rows[k]]; at > 0 {
			v := source.Values[k]
			if math.IsNaN(v) {
				v = f.Means[j]
			}
			d.Rows, d.Values = append(d.Rows, at-1), append(d.Values, v)
		}
	}
	// A full column is centred outright, which keeps its digits when its mean is huge.
	values, centre := d.Values[d.Starts[j]:], f.centre(j)
	if len(values) < rows {
		d.shift[j], centre = centre/f.Scales[j], 0
	}
	for k := range values {
		values[k] = (values[k] - centre) / f.Scales[j]
	}
}

func (d *Sparse) entries(j int) (rows []int32, values []float64) {
	start, end := d.Starts[j], d.Starts[j+1]
	rows = d.Rows[start:end]
	return rows, d.Values[start:][:len(rows)]
}

// Apply implements Design.
func (d *Sparse) Apply(eta, x []float64) {
	clear(eta)
	shift := 0.0
	for j, xj := range x {
		if xj == 0 {
			continue
		}
		shift += xj * d.shift[j]
		rows, values := d.entries(j)
		for k, i := range rows {
			eta[i] += xj * values[k]
		}
	}
	floats.AddConst(-shift, eta)
}

func (d *Sparse) dot(j int, r []float64, total float64) float64 {
	sum := -d.shift[j] * total
	rows, values := d.entries(j)
	for k, i := range rows {
		sum += r[i] * values[k]
	}
	return sum
}

// Transpose implements Design.
func (d *Sparse) Transpose(g, r []float64) {
	total := vec.Sum(r)
	for j := range g {
		g[j] = d.dot(j, r, total)
	}
}

// TransposeOn implements Design.
func (d *Sparse) TransposeOn(g, r []float64, columns []int) {
	total := vec.Sum(r)
	for _, j := range columns {
		g[j] = d.dot(j, r, total)
	}
}

// Column implements Design.
func (d *Sparse) Column(dst []float64, j int) {
	vec.Fill(dst, -d.shift[j])
	rows, values := d.entries(j)
	for k, i := range rows {
		dst[i] += values[k]
	}
}

// AddSquares leaves out the rows where the column is zero before centring.
func (d *Sparse) AddSquares(dst []float64, j int, factor float64) {
	rows, values := d.entries(j)
	for k, i := range rows {
		v := values[k] - d.shift[j]
		dst[i] += factor * v * v
	}
}

// Gram implements Design.
func (d *Sparse) Gram(dst, weight []float64) {
	d.sandwichOn(dst, d.all, func(v []float64) { floats.Mul(v, weight) })
}

// Trace implements Design.
func (d *Sparse) Trace(weight []float64) float64 {
	total, trace := vec.Sum(weight), 0.0
	for j, shift := range d.shift {
		trace += total * shift * shift
		rows, values := d.entries(j)
		for k, i := range rows {
			trace += weight[i] * values[k] * (values[k] - 2*shift)
		}
	}
	return trace
}

// Leading implements Design.
func (d *Sparse) Leading(columns int) Design {
	few := *d
	few.Starts, few.shift, few.all = d.Starts[:columns+1], d.shift[:columns], d.all[:columns]
	return &few
}
