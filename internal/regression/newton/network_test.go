package newton_test

import (
	"math"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/problem/masked"
)

// network is some sites that add in fixed point, with no transport between them.
type network struct {
	t      testing.TB
	family loss.Family
	sites  []*sample.Rows
	lanes  int
	shares [][]newton.Share
	// scratch is the coordinator's, and that of the sites in turn.
	scratch [2]matrix.Scratch
	// sums counts the totals that were asked for, and matrices the Hessians among them.
	sums, matrices int
}

// newNetwork takes rows with the target last, and deals them to the folds in turn.
func newNetwork(t testing.TB, name string, sites [][][]float64, folds int) *network {
	family, _ := loss.Named(name)
	n, dealt := &network{t: t, family: family, lanes: 1 + folds}, 0
	for _, site := range sites {
		r := &sample.Rows{Columns: len(sites[0][0]) - 1}
		for j := range r.Columns {
			for _, row := range site {
				r.Dense = append(r.Dense, row[j])
			}
		}
		for _, row := range site {
			r.Target, r.Weight = append(r.Target, row[r.Columns]), append(r.Weight, 1)
			if dealt++; folds > 0 {
				r.Fold = append(r.Fold, uint16(dealt%folds))
			}
		}
		n.sites = append(n.sites, r)
	}
	return n
}

func member(t testing.TB, number, folds int) (*network, generate.Problem) {
	p := generate.Member(number)
	return newNetwork(t, p.Loss, p.Data().Sites, folds), p
}

func (n *network) sum(total []fixed.Block, part func(site int) []fixed.Block) {
	n.sums++
	integer := make([]byte, fixed.Size(total))
	for s := range n.sites {
		fixed.Add(integer, fixed.Encode(nil, part(s), len(n.sites)))
	}
	if err := fixed.Decode(total, integer, len(n.sites)); err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) clip(lane int, w loss.Window) (total loss.Clipped) {
	for _, r := range n.sites {
		training, _ := r.Partition(lane - 1)
		c := loss.NullSums(r, training, n.family, w)
		total = loss.Clipped{
			Weight: total.Weight + c.Weight, Sum: total.Sum + c.Sum, Squares: total.Squares + c.Squares,
			Inside: total.Inside + c.Inside, Above: total.Above + c.Above,
		}
	}
	return total
}

func (n *network) null(lane int, intercept bool, delta float64) loss.Null {
	for f := masked.NewNullFinder(n.family, intercept, delta); ; n.sums++ {
		windows, null := f.Next()
		if len(windows) == 0 {
			return null
		}
		for _, w := range windows {
			f.Observe(w, n.clip(lane, w))
		}
	}
}

func (n *network) localMoments(lane int, null loss.Null) (local []objective.Moments) {
	for _, r := range n.sites {
		training, _ := r.Partition(lane - 1)
		local = append(local, objective.MomentsAt(r, 0, r.Columns, training, n.family, null.Intercept, null.Delta))
	}
	return local
}

func (n *network) moments(local []objective.Moments, null loss.Null) objective.Moments {
	columns, sites := n.sites[0].Columns, len(n.sites)
	rungs := func(counts []float64) []fixed.Block {
		return []fixed.Block{{Format: masked.RungFormat(sites), Values: counts}}
	}
	counts, means, spreads := make([]float64, columns), masked.NewMeans(columns), masked.NewSpreads(columns)
	n.sum(rungs(counts), func(s int) []fixed.Block { return rungs(masked.Rungs(local[s:s+1], sites)) })
	scale := masked.NewScale(null, masked.Bounds(counts, sites))
	n.sum(means.Blocks(), func(s int) []fixed.Block { return scale.Means(local[s]).Blocks() })
	centres := scale.Centres(means)
	n.sum(spreads.Blocks(), func(s int) []fixed.Block { return scale.Spreads(local[s], centres).Blocks() })
	return scale.Moments(means, centres, spreads)
}

func (n *network) pose(l1Ratio, delta float64, matrices bool) *newton.Problem {
	p := &newton.Problem{Family: n.family, L1Ratio: l1Ratio, Sites: len(n.sites), Matrices: matrices}
	var scalings []matrix.Scaling
	var weights []float64
	for k := range n.lanes {
		null := n.null(k, true, delta)
		conventions := objective.Conventions{Intercept: true, Standardize: true, Precondition: true}
		pooled := objective.NewPooled(n.moments(n.localMoments(k, null), null), null, n.family, conventions)
		p.Lanes, scalings, weights = append(p.Lanes, pooled), append(scalings, pooled.Scaling), append(weights, null.Weight)
	}
	for _, r := range n.sites {
		n.shares = append(n.shares, newton.NewShares(r, n.family, scalings, weights))
	}
	p.Rows, n.sums = int(p.Lanes[0].Null.Weight), 0
	return p
}

func (n *network) read(probes []newton.Probe) []newton.Reading {
	for _, p := range probes {
		n.matrices += min(len(p.Columns), 1)
	}
	total := newton.Blocks(probes, n.shares[0][0].Scaling.Dimension(), &n.scratch[0])
	n.sum(total, func(s int) []fixed.Block { return newton.Answer(n.shares[s], probes, &n.scratch[1]) })
	return newton.Readings(total)
}

// optimality recomputes the certificate of a model from the rows, in floating point.
func (n *network) optimality(p *newton.Problem, lane int, lambda float64, x []float64) float64 {
	pooled, gradient, part := p.Lanes[lane], make([]float64, len(x)), make([]float64, len(x))
	for _, r := range n.sites {
		training, _ := r.Partition(lane - 1)
		local.New(r, training, n.family, pooled.Scaling).RowGradient(part, x)
		for j, g := range part {
			gradient[j] += g / pooled.Null.Weight
		}
	}
	return pooled.Certify(x, gradient, pooled.Penalty(lambda, p.L1Ratio)).Worst()
}

const tolerance = 1e-8

// descend returns the rounds of a fit, which must converge within most.
func (n *network) descend(p *newton.Problem, lambda float64, most int, starts ...[]float64) int {
	n.t.Helper()
	starts = append([][]float64{make([]float64, p.Lanes[0].Scaling.Dimension())}, starts...)
	d := newton.NewDescent(p, p.Lanes[0].Penalty(lambda, p.L1Ratio), tolerance, starts...)
	for n.sums = 0; !d.Reached() && n.sums < most; {
		d.Observe(n.read(d.Probes()))
	}
	best, _ := d.Best()
	if got := n.optimality(p, 0, lambda, best.X); !(got <= 1.001*tolerance) {
		n.t.Errorf("%s at λ = %g: after %d rounds the optimality is %g", n.family.Name, lambda, n.sums, got)
	}
	return n.sums
}

func geometricMean(counts []int) float64 {
	sum := 0.0
	for _, count := range counts {
		sum += math.Log(float64(count))
	}
	return math.Exp(sum / float64(len(counts)))
}
