package generate

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/model/loss"
)

// Regression describes data with correlated columns in different units, at
// sites that differ in size and in distribution.
type Regression struct {
	Loss                  string
	Agents, Rows, Columns int
	// Correlation is that of neighbouring columns, and Shift the spread of the sites' means.
	Correlation, Shift float64
	// Uneven gives the sites very different numbers of rows.
	Uneven bool
	// NonZeros is how many columns matter; by default three and a tenth of all.
	NonZeros int
	Seed     uint64
}

// Problem is one member of the family on which methods are judged.
type Problem struct {
	Regression
	Graph           string
	Lambda, L1Ratio float64
}

func (p Problem) String() string {
	return fmt.Sprintf("%d-%s-%dx%d-%s-%d", p.Seed, p.Loss, p.Rows, p.Columns, p.Graph, p.Agents)
}

// Member returns the problem with the given number. Consecutive numbers go
// through every loss and every graph; a third of them are wide.
func Member(number int) Problem {
	random := rand.New(rand.NewPCG(uint64(number), 1))
	losses, graphs := loss.PlainNames(), mixing.Names()
	p := Problem{
		Regression: Regression{
			Loss: losses[number%len(losses)], Agents: 3 + random.IntN(14), Rows: 150 + random.IntN(450), Columns: 5 + random.IntN(25),
			Correlation: []float64{0, 0.5, 0.9}[random.IntN(3)], Shift: []float64{0, 0.5, 1.5}[random.IntN(3)],
			Uneven: random.IntN(2) == 0, Seed: uint64(number),
		},
		Graph:   graphs[(number+number/len(graphs))%len(graphs)],
		Lambda:  0.1 * math.Pow(10, -2*random.Float64()),
		L1Ratio: []float64{1, 1, 0.5, 0}[random.IntN(4)],
	}
	if number%3 == 2 {
		p.Rows, p.Columns, p.Lambda = 40+random.IntN(30), 70+random.IntN(60), 0.1*math.Pow(10, -random.Float64())
	}
	return p
}

// Data draws the rows.
func (r Regression) Data() Data {
	random := rand.New(rand.NewPCG(r.Seed, 2))
	d := Data{Columns: Columns(r.Columns), Signal: make([]float64, r.Columns)}
	units, nonZeros := make([]float64, r.Columns), min(r.Columns, cmp.Or(r.NonZeros, 3+r.Columns/10))
	for j := range units {
		units[j] = math.Pow(10, random.NormFloat64()/2)
	}
	for _, j := range random.Perm(r.Columns)[:nonZeros] {
		d.Signal[j] = math.Copysign(0.5+random.Float64(), random.NormFloat64()) / math.Sqrt(float64(nonZeros)) / units[j]
	}
	for _, size := range r.sizes(random) {
		means, rows := make([]float64, r.Columns), make([][]float64, size)
		for j := range means {
			means[j] = r.Shift * random.NormFloat64()
		}
		for i := range rows {
			rows[i] = r.row(random, means, units, d.Signal)
		}
		d.Sites = append(d.Sites, rows)
	}
	return d
}

func (r Regression) sizes(random *rand.Rand) []int {
	shares, total := make([]float64, r.Agents), 0.0
	for i := range shares {
		if shares[i] = 1; r.Uneven {
			shares[i] = math.Exp(random.NormFloat64())
		}
		total += shares[i]
	}
	sizes := make([]int, r.Agents)
	for i, share := range shares {
		sizes[i] = max(1, int(math.Round(float64(r.Rows)*share/total)))
	}
	return sizes
}

func (r Regression) row(random *rand.Rand, means, units, signal []float64) []float64 {
	row, latent, eta := make([]float64, r.Columns+1), random.NormFloat64(), 0.0
	for j := range r.Columns {
		latent = r.Correlation*latent + math.Sqrt(1-r.Correlation*r.Correlation)*random.NormFloat64()
		row[j] = (latent + means[j]) * units[j]
		eta += row[j] * signal[j]
	}
	y := &row[r.Columns]
	switch r.Loss {
	case "logistic":
		*y = distuv.Bernoulli{P: 1 / (1 + math.Exp(-2*eta)), Src: random}.Rand()
	case "poisson":
		*y = distuv.Poisson{Lambda: math.Exp(0.5 + eta/2), Src: random}.Rand()
	case "huber":
		*y = 3 + eta + 0.5*distuv.StudentsT{Sigma: 1, Nu: 2, Src: random}.Rand()
	default:
		*y = 3 + eta + 0.5*random.NormFloat64()
	}
	return row
}
