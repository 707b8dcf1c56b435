package loss

import (
	"math"
	"math/bits"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// NewFold returns the loss of the rows that train a fold, or of all for
// NoFold, as a function of the predictors of all the site's rows. Held-out rows
// get no slope and no curvature, so every fold can use one design.
func NewFold(r *sample.Rows, fold int, family Family, f matrix.Scaling) Loss {
	training, heldOut := r.Partition(fold)
	loss := New(r, training, family, f)
	if len(heldOut) == 0 {
		return loss
	}
	return newSubset(loss, training)
}

// Lane is a site's part in one of the fits that share the rounds.
type Lane struct {
	// Loss is that of NewFold.
	Loss Loss
	// HeldOut is nil in the fit to all rows.
	HeldOut *HeldOut
}

// NewLanes returns the fit to all rows and then each fold's, from their scalings. They
// take far less memory than they would apart, since they take turns with one set of scratch.
func NewLanes(r *sample.Rows, family Family, scalings []matrix.Scaling) []Lane {
	n := len(r.Target)
	all := New(r, vec.UpTo(n), family, scalings[0])
	lanes := []Lane{{Loss: all}}
	var a, b, c []float64
	if len(scalings) > 1 {
		a, b, c = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	for fold, f := range scalings[1:] {
		rows, heldOut := r.Partition(fold)
		m := len(rows)
		training := &subset{New(r, rows, family, f), slices.Clone(rows), a[:m], b[:m], c[:m]}
		if own, ok := training.loss.(*cox); ok {
			own.borrowScratch(all.(*cox))
		}
		lanes = append(lanes, Lane{training, newHeldOut(r, heldOut, family, f, training, all)})
	}
	return lanes
}

// LaneNumbers estimates the size of so many Lanes, in 8-byte numbers.
func LaneNumbers(r *sample.Rows, family Family, lanes int) int {
	each, shared := 4, 8
	switch {
	case r.Entry != nil:
		each = 24 + 5*bits.Len(uint(len(r.Target)))
	case family.Target == Survival:
		each, shared = 9, 24
	case family.SiteIntercepts:
		each = 10
	}
	return len(r.Target) * (shared + lanes*each)
}

// subset is a loss of some rows, as a function of the predictors of all.
type subset struct {
	loss   Loss
	chosen []int
	// The chosen rows' entries of three vectors.
	a, b, c []float64
}

func newSubset(loss Loss, chosen []int) *subset {
	vector := func() []float64 { return make([]float64, len(chosen)) }
	return &subset{loss, chosen, vector(), vector(), vector()}
}

// pick sets part to the chosen entries of all, and returns it.
func (s *subset) pick(part, all []float64) []float64 {
	for k, i := range s.chosen {
		part[k] = all[i]
	}
	return part
}

// spread is the transpose of pick. It leaves a nil vector alone.
func (s *subset) spread(all, part []float64) {
	if all == nil {
		return
	}
	clear(all)
	for k, i := range s.chosen {
		all[i] = part[k]
	}
}

// within replaces the chosen entries of all by f of them, and the others by 0.
func (s *subset) within(all []float64, f func(part []float64)) {
	f(s.pick(s.a, all))
	s.spread(all, s.a)
}

func (s *subset) Weight() float64 { return s.loss.Weight() }

func (s *subset) Evaluate(slope, curvature, eta []float64) float64 {
	value := s.loss.Evaluate(ifWanted(slope, s.a), ifWanted(curvature, s.b), s.pick(s.c, eta))
	s.spread(slope, s.a)
	s.spread(curvature, s.b)
	return value
}

func (s *subset) Derivatives(slope, curvature, eta []float64) {
	s.loss.Derivatives(ifWanted(slope, s.a), ifWanted(curvature, s.b), s.pick(s.c, eta))
	s.spread(slope, s.a)
	s.spread(curvature, s.b)
}

// ifWanted returns scratch, or nil if result is.
func ifWanted(result, scratch []float64) []float64 {
	if result == nil {
		return nil
	}
	return scratch
}

func (s *subset) Hessian(eta, curvature []float64) matrix.Hessian {
	h := s.loss.Hessian(s.pick(s.a, eta), s.pick(s.b, curvature))
	switch h.Contrasts.(type) {
	case nil:
		return matrix.Hessian{Weights: curvature}
	case matrix.Centring:
		return matrix.Centred(curvature)
	}
	weights := make([]float64, len(eta))
	s.spread(weights, h.Weights)
	whole := matrix.Hessian{Weights: weights, Contrasts: subsetContrasts{s, h.Contrasts}}
	if h.Exact != nil {
		whole.Exact = func(v []float64) { s.within(v, h.Exact) }
	}
	return whole
}

type subsetContrasts struct {
	rows  *subset
	inner matrix.Contrasts
}

func (c subsetContrasts) Apply(v []float64) { c.rows.within(v, c.inner.Apply) }

func (c subsetContrasts) Transpose(v []float64) { c.rows.within(v, c.inner.Transpose) }

func (s *subset) Change(eta, slope, move []float64, t float64) float64 {
	return s.loss.Change(s.pick(s.a, eta), s.pick(s.b, slope), s.pick(s.c, move), t)
}

func (s *subset) Scores(eta []float64) func(column []float64) {
	scores := s.loss.Scores(s.pick(s.a, eta))
	return func(column []float64) { s.within(column, scores) }
}

func (s *subset) Drift(move []float64, model bool) Drift {
	return s.loss.Drift(s.pick(s.a, move), model)
}

// HeldOut scores the model of a fold on the rows that did not train it.
type HeldOut struct {
	weight float64
	// own is the loss of the held-out rows alone. It is nil for the Cox loss.
	own *subset
	// training is nil for a sum over rows.
	training *subset
	// all is nil but for the Cox loss.
	all Loss
}

// NewHeldOut prepares the score of a fold, whose fit has the given scaling.
func NewHeldOut(r *sample.Rows, fold int, family Family, f matrix.Scaling) *HeldOut {
	training, heldOut := r.Partition(fold)
	return newHeldOut(r, heldOut, family, f, newSubset(New(r, training, family, f), training), New(r, vec.UpTo(len(r.Target)), family, f))
}

func newHeldOut(r *sample.Rows, rows []int, family Family, f matrix.Scaling, training *subset, all Loss) *HeldOut {
	h := &HeldOut{weight: vec.Sum(vec.Gather(r.Weight, rows))}
	if family.CouplesRows() {
		h.training = training
	}
	if family.whole != nil {
		h.all = all
	} else {
		h.own = newSubset(New(r, rows, family, f), rows)
	}
	return h
}

// Loss returns the summed loss and the weight of the held-out rows, given the
// predictors of all the site's rows. Under the Cox loss it is that of all rows
// less that of the training rows (Verweij and van Houwelingen, 1993). Under site
// intercepts they take that of the training rows, or their own where those give
// no finite one.
func (h *HeldOut) Loss(eta []float64) (loss, weight float64) {
	if h.all != nil {
		return h.all.Evaluate(nil, nil, eta) - h.training.Evaluate(nil, nil, eta), h.weight
	}
	own := h.own.pick(h.own.a, eta)
	if h.training == nil {
		return h.own.loss.Evaluate(nil, nil, own), h.weight
	}
	b := h.training.loss.(*profile).intercept(h.training.pick(h.training.a, eta))
	if math.IsInf(b, 0) || math.IsNaN(b) {
		return h.own.loss.Evaluate(nil, nil, own), h.weight
	}
	p := h.own.loss.(*profile)
	for k := range own {
		own[k] += b - p.level
	}
	return p.rows.Evaluate(nil, nil, own), h.weight
}
