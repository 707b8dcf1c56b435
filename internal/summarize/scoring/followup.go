package scoring

import (
	"cmp"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// followUp holds rows of Times stratum by stratum, from the last time to the
// first, so that going through them builds up each risk set in turn.
type followUp struct {
	// score is less the site's mean.
	score, count []float64
	// place is each row's by ascending score, and rank the same for all rows of equal score.
	place, rank []int32
	// exits lists rows in the order in which they leave the risk sets.
	exits   []int32
	sets    []riskSet
	breslow bool
	// risk is room for each row's count times its relative hazard.
	risk []float64
}

// riskSet belongs to a time with events. The rows from first up to events join it as
// survivors, those from there up to end are its events, and exits[left:gone] leave before it.
type riskSet struct {
	first, events, end int32
	left, gone         int32
	// opens tells that it is the first of its stratum.
	opens bool
}

func newFollowUp(rows Rows, byScore []entry) *followUp {
	n := len(byScore)
	f := &followUp{
		score: make([]float64, n), count: make([]float64, n), place: make([]int32, n), rank: make([]int32, n),
		risk: make([]float64, n), breslow: rows.Breslow,
	}
	type standing struct{ place, rank int32 }
	standings, rank, mean := make([]standing, n), int32(0), 0.0
	for k, e := range byScore {
		if k > 0 && e.value != byScore[k-1].value {
			rank++
		}
		standings[e.row] = standing{int32(k), rank}
		mean += e.value / float64(n)
	}
	order := ascending(rows.Stop)
	slices.Reverse(order)
	stratum := func(int) int32 { return 0 }
	if rows.Stratum != nil {
		slices.SortStableFunc(order, func(a, b entry) int { return cmp.Compare(rows.Stratum[a.row], rows.Stratum[b.row]) })
		stratum = func(k int) int32 { return rows.Stratum[order[k].row] }
	}
	for from, to := 0, 0; from < n; from = to {
		for to < n && stratum(to) == stratum(from) {
			to++
		}
		f.addStratum(rows, order[:to], from)
	}
	for k, e := range order {
		f.score[k], f.count[k] = rows.Score[e.row]-mean, rows.count(e.row)
		f.place[k], f.rank[k] = standings[e.row].place, standings[e.row].rank
	}
	return f
}

// addStratum takes the rows order[from:], and puts the events of each time after those censored at it.
func (f *followUp) addStratum(rows Rows, order []entry, from int) {
	firstSet, joined := len(f.sets), from
	for at, end := from, from; at < len(order); at = end {
		events := at
		for ; end < len(order) && order[end].value == order[at].value; end++ {
			if rows.Target[order[end].row] == 0 {
				order[end], order[events] = order[events], order[end]
				events++
			}
		}
		if events < end {
			f.sets = append(f.sets, riskSet{first: int32(joined), events: int32(events), end: int32(end), opens: joined == from})
			joined = end
		}
	}
	if rows.Start == nil {
		return
	}
	starts := make([]float64, joined-from)
	for k := range starts {
		starts[k] = -rows.Start[order[from+k].row]
	}
	latestFirst := ascending(starts)
	for s := firstSet; s < len(f.sets); s++ {
		set := &f.sets[s]
		set.left = int32(len(f.exits))
		for ; len(latestFirst) > 0 && -latestFirst[0].value >= order[set.events].value; latestFirst = latestFirst[1:] {
			f.exits = append(f.exits, int32(from)+latestFirst[0].row)
		}
		set.gone = int32(len(f.exits))
	}
}

// setRisks scales the hazards so that the largest is 1, and returns the logarithm of that scale.
func (f *followUp) setRisks(slope float64) (shift float64) {
	for _, score := range f.score {
		if slope*score > shift {
			shift = slope * score
		}
	}
	for k, score := range f.score {
		f.risk[k] = slope*score - shift
	}
	kernel.Exp(f.risk, f.risk)
	kernel.Multiply(f.risk, f.risk, f.count)
	return shift
}

// moments sums risks, and their products with the score and its square.
type moments struct{ risk, first, second float64 }

func (m moments) plus(risk, score float64) moments {
	return moments{m.risk + risk, m.first + risk*score, m.second + risk*score*score}
}

// mostTies is the number of terms of Efron's rule that are added one by one. Counts can give more, which share them.
const mostTies = 1 << 16

// derivatives are those of Cox's partial likelihood in the slope.
func (f *followUp) derivatives(slope float64) (d Derivatives) {
	shift := f.setRisks(slope)
	var survivors moments
	var product logProduct
	for _, set := range f.sets {
		if set.opens {
			survivors = moments{}
		}
		for _, k := range f.exits[set.left:set.gone] {
			survivors = survivors.plus(-f.risk[k], f.score[k])
		}
		for k := set.first; k < set.events; k++ {
			survivors = survivors.plus(f.risk[k], f.score[k])
		}
		var events moments
		tied := 0.0
		for k := set.events; k < set.end; k++ {
			events = events.plus(f.risk[k], f.score[k])
			tied += f.count[k]
			d.Loss -= f.count[k] * (slope*f.score[k] - shift)
			d.B -= f.count[k] * f.score[k]
		}
		terms := min(tied, mostTies)
		if f.breslow {
			terms = 1
		}
		weight := tied / terms
		for term := 1.0; term <= terms; term++ {
			// By Efron's rule the events meet a share of their own risk, from 1/tied up to 1.
			share := 1.0
			if terms > 1 {
				share = (term*weight - (weight-1)/2) / tied
			}
			risk := survivors.risk + share*events.risk
			inverse := 1 / risk
			mean := (survivors.first + share*events.first) * inverse
			product.times(risk, weight)
			d.B += weight * mean
			d.BB += weight * ((survivors.second+share*events.second)*inverse - mean*mean)
		}
		survivors = moments{survivors.risk + events.risk, survivors.first + events.first, survivors.second + events.second}
	}
	d.Loss += product.log()
	return d
}

// logProduct spares most logarithms of a long product.
type logProduct struct{ sum, pending float64 }

func (p *logProduct) times(factor, power float64) {
	switch {
	case power != 1 || !(1e-100 < factor && factor < 1e100):
		p.sum += power * math.Log(factor)
	case 1e-100 < p.pending && p.pending < 1e100:
		p.pending *= factor
	default:
		p.sum, p.pending = p.log(), factor
	}
}

func (p *logProduct) log() float64 {
	if p.pending == 0 {
		return p.sum
	}
	return p.sum + math.Log(p.pending)
}

// expectedEvents returns, by ascending score, each row's relative hazard times
// Breslow's estimate of its stratum's baseline hazard while it was at risk.
func (f *followUp) expectedEvents() []float64 {
	f.setRisks(1)
	// exposure gets the hazard summed until a row leaves the risk sets, less that until it joins them.
	exposure, exited := make([]float64, len(f.risk)), make([]bool, len(f.risk))
	f.eachStratum(func(sets []riskSet) {
		atRisk, hazard := 0.0, 0.0
		for _, set := range sets {
			for _, k := range f.exits[set.left:set.gone] {
				atRisk -= f.risk[k]
				exposure[k], exited[k] = exposure[k]+hazard, true
			}
			tied := 0.0
			for k := set.first; k < set.end; k++ {
				atRisk += f.risk[k]
				exposure[k] = -hazard
				if k >= set.events {
					tied += f.count[k]
				}
			}
			if atRisk > 0 {
				hazard += tied / atRisk
			}
		}
		for k := sets[0].first; k < sets[len(sets)-1].end; k++ {
			if !exited[k] {
				exposure[k] += hazard
			}
		}
	})
	expected := make([]float64, len(exposure))
	for k, hazard := range exposure {
		expected[f.place[k]] = hazard * f.risk[k] / f.count[k]
	}
	return expected
}

func (f *followUp) eachStratum(visit func(sets []riskSet)) {
	for from, to := 0, 0; from < len(f.sets); from = to {
		for to++; to < len(f.sets) && !f.sets[to].opens; {
			to++
		}
		visit(f.sets[from:to])
	}
}
