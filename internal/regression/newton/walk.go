package newton

import (
	"cmp"
	"slices"
)

// Grid is the path of λ as a walk sees it.
type Grid interface {
	// Places returns the most points that the path can have.
	Places() int
	// At returns a point's λ, and the optimality at which it may be scored.
	At(place int) (lambda, goal float64)
	// Wanted returns the place that is to be scored next, and the likely step to the one after.
	Wanted() (place, step int)
	// Horizon returns the next place at which the path is likely to end.
	Horizon() int
}

// Walk fits every lane along the path. The λs overlap: each round begins a few
// more, from the quadratic at the furthest model so far, while the earlier ones finish.
type Walk struct {
	problem *Problem
	grid    Grid
	lanes   []*walker
	// shared tells for each lane whether this round's Hessian of all rows is to serve it too.
	shared []bool
}

// walker is a lane with its progress along the path.
type walker struct {
	*lane
	// ended holds the finished fits that may yet be scored or started from, in the order of the path.
	ended []*fit
}

const (
	// newtonShare of the goal is asked for, where Newton steps make digits cheap.
	newtonShare = 0.3
	// reach is by how many places a lane advances in a round.
	reach = 3
	// A fit that has taken patience rounds holds its lane back, and gets the Hessian.
	patience = 4
	// A lane may be longLead places ahead of the path, or shortLead where each costs a long gradient and widens the Hessian.
	longLead, shortLead = 12, 5
	// walkSecants is the memory of each fit on the path.
	walkSecants = 10
	// With this many rows for each column, a fold's Hessian is close to that of all rows.
	rowsToShare = 25
	// See gradientsWillDo.
	cheapOrder       = 600
	rowsForGradients = 10
)

// NewWalk starts each lane at the top of the path, from the given model.
func NewWalk(p *Problem, grid Grid, start []float64) *Walk {
	w := &Walk{problem: p, grid: grid}
	for k := range p.Lanes {
		l := &walker{lane: p.newLane(k, p.largestMatrix(len(p.Lanes)), p.memory(longLead*len(p.Lanes), walkSecants))}
		l.rough, w.lanes = true, append(w.lanes, l)
		w.begin(l, 0, nil).Trial = start
	}
	return w
}

func (w *Walk) lead() int {
	if w.problem.dimension() > narrow {
		return shortLead
	}
	return longLead
}

func byPlace(a, b *fit) int { return cmp.Compare(a.Place, b.Place) }

func (w *Walk) begin(l *walker, place int, points []*Point) *fit {
	lambda, goal := w.grid.At(place)
	if !l.followsDiagonals() {
		goal *= newtonShare
	}
	f := l.newFit(l.pooled.Penalty(lambda, w.problem.L1Ratio), goal, points)
	f.Place, l.fits = place, append(l.fits, f)
	slices.SortFunc(l.fits, byPlace)
	return f
}

// Probes returns what the next round is to measure.
func (w *Walk) Probes() (probes []Probe) {
	wanted, step := w.grid.Wanted()
	for _, l := range w.lanes {
		l.leaveBehind(wanted)
		w.advance(l, wanted, step)
		if l.followsDiagonals() { // a secant method gains most from a start that is finished
			l.fits = l.fits[:min(len(l.fits), 1)]
		}
		l.prepare()
	}
	w.askHessians()
	for _, l := range w.lanes {
		probes = append(probes, l.probes...)
	}
	return probes
}

// leaveBehind forgets the fits before a place, but for a finished one to start from.
func (l *walker) leaveBehind(place int) {
	l.fits = slices.DeleteFunc(l.fits, func(f *fit) bool { return f.Place < place })
	for len(l.ended) > 1 && l.ended[1].Place < place {
		l.ended = slices.Delete(l.ended, 0, 1)
	}
}

// struggling tells whether the lane's first fit is slow to finish.
func (l *walker) struggling() bool {
	return len(l.fits) > 0 && l.fits[0].Rounds >= patience
}

// advance begins the lane's next λs, each from the nearest fit above it.
func (w *Walk) advance(l *walker, wanted, step int) {
	begun := slices.SortedFunc(slices.Values(slices.Concat(l.ended, l.fits)), byPlace)
	count, furthest, last := max(probeBudget/(len(w.lanes)*w.problem.dimension()), 1), reach, min(wanted+w.lead(), w.grid.Horizon()+step-1)
	switch {
	case l.followsDiagonals() && len(l.fits) > 0:
		last = wanted
	case !l.hessian.known():
		count = 1
	case w.problem.Family.Quadratic && len(l.hessian.columns) == len(l.usable): // the quadratic is the loss itself
		furthest, last, step = w.grid.Places(), w.grid.Places(), 1
	case l.struggling():
		last = wanted
	}
	end := w.grid.Places() - 1
	for next := wanted; next <= min(last, end+step-1) && count > 0; next += step {
		place := min(next, end)
		i, found := slices.BinarySearchFunc(begun, place, func(f *fit, place int) int { return cmp.Compare(f.Place, place) })
		if found {
			continue
		}
		from := begun[i-1]
		if place > wanted && (len(from.points) == 0 || from.Trial != nil || place-from.Place > furthest) {
			return
		}
		w.begin(l, place, from.points).Damping = from.Damping
		count--
	}
}

// askHessians gives each lane a Hessian at its furthest fit, or one for all lanes.
func (w *Walk) askHessians() {
	wanted, all := make([][]int, len(w.lanes)), []int(nil)
	for k, l := range w.lanes {
		if len(l.fits) > 0 {
			wanted[k] = l.wanted()
		}
	}
	w.shared = make([]bool, len(w.lanes))
	if w.byDiagonals(wanted) {
		for k, l := range w.lanes {
			l.askDiagonals(wanted[k])
		}
		return
	}
	for _, set := range wanted {
		all = union(all, set)
	}
	first := w.lanes[0]
	share := !w.problem.Family.Quadratic && len(first.fits) > 0 && !first.struggling() &&
		len(all) <= first.largest && !first.gradientsWillDo(len(all)) && w.problem.Rows >= rowsToShare*len(all)
	if share {
		slices.Sort(all)
		wanted[0] = all
	}
	for k, l := range w.lanes {
		switch {
		case len(l.fits) == 0:
		case l.struggling():
			l.askHessian(0, wanted[k], l.fits[0].Rounds < 2*patience)
		case l.gradientsWillDo(len(wanted[k])):
			l.hessian = hessian{}
		case share && k > 0:
			w.shared[k] = true
		default:
			l.askHessian(len(l.fits)-1, wanted[k], true)
		}
	}
}

// gradientsWillDo tells whether to go without a large Hessian. With many rows it is
// mostly well conditioned, and costs more than the rounds that it saves. A lane that
// once struggled keeps to matrices.
func (l *walker) gradientsWillDo(order int) bool {
	p := l.problem
	return !p.Family.Quadratic && order > cheapOrder && p.Rows >= rowsForGradients*order && len(l.hessian.columns) <= cheapOrder
}

// Observe takes the totals of the probes.
func (w *Walk) Observe(readings []Reading) {
	all := &w.lanes[0].hessian
	before := all.at
	for k, l := range w.lanes {
		l.observe(readings[:len(l.fits)])
		readings = readings[len(l.fits):]
		if w.shared[k] && all.at != before {
			l.hessian.copyOf(*all)
		}
		l.fits = slices.DeleteFunc(l.fits, func(f *fit) bool {
			ended := f.reached() || f.stalled() && len(f.points) > 0
			if ended {
				f.Trial, l.ended = nil, append(l.ended, f)
			}
			return ended
		})
		slices.SortFunc(l.ended, byPlace)
	}
}

// Models returns each lane's model at the wanted place, or nil if one is unfinished.
func (w *Walk) Models() []*Point {
	wanted, _ := w.grid.Wanted()
	points := make([]*Point, len(w.lanes))
	for k, l := range w.lanes {
		i := slices.IndexFunc(l.ended, func(f *fit) bool { return f.Place == wanted })
		if i < 0 {
			return nil
		}
		points[k] = l.ended[i].point()
	}
	return points
}

// Worst returns the worst optimality of any fit in hand.
func (w *Walk) Worst() (worst float64) {
	for _, l := range w.lanes {
		for _, f := range slices.Concat(l.ended, l.fits) {
			worst = max(worst, f.certificate.Worst())
		}
	}
	return worst
}
