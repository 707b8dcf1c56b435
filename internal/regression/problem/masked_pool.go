package problem

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/regression/problem/masked"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// poolMasked is Pool by masked sums alone.
func (p *Problem) poolMasked() error {
	nulls, err := p.findNullsMasked()
	if err != nil {
		return err
	}
	bounds, err := p.findBounds(nulls)
	if err != nil {
		return err
	}
	moments, err := p.sumMoments(nulls, bounds)
	if err != nil {
		return err
	}
	for _, m := range moments {
		if j := slices.IndexFunc(m.Scatter, func(v float64) bool { return !vector.Finite([]float64{v}) }); j >= 0 ||
			!vector.Finite(m.Cross) {
			return errOutOfRange("the column " + table.Features(p.Layout)[max(j, 0)])
		}
	}
	return p.adopt(nulls, moments)
}

func errOutOfRange(what string) error {
	return fault.Input("%s holds values too large or too small to square; rescale them to between 1e-150 and 1e150", what)
}

func (p *Problem) findNullsMasked() ([]loss.Null, error) {
	finders, nulls := make([]*masked.NullFinder, p.lanes()), make([]loss.Null, p.lanes())
	for k := range finders {
		finders[k] = masked.NewNullFinder(p.Family, p.Job.Intercept, p.Job.HuberDelta)
	}
	for first := true; ; first = false {
		request, count := make(laneWindows, len(finders)), 0
		for k, f := range finders {
			request[k], nulls[k] = f.Next()
			count += len(request[k])
		}
		if count == 0 {
			return nulls, p.checkNulls(nulls)
		}
		sums := make(windowSums, count)
		if err := askMaskedTarget.Ask(p.Asker, &request, sums); err != nil {
			return nil, err
		}
		if all := sums[0]; first && (all.Sum != 0 && all.Squares < 1e-300 || !vector.Finite([]float64{all.Weight, all.Squares})) {
			return nil, errOutOfRange("the target " + p.Layout.Target)
		}
		for k, windows := range request {
			for _, w := range windows {
				finders[k].Observe(w, sums[0])
				sums = sums[1:]
			}
		}
	}
}

// findBounds returns a power of two above each column's size at every site.
func (p *Problem) findBounds(nulls []loss.Null) ([]float64, error) {
	request, counts := &sizesRequest{sites: p.Sites.Len()}, make([]float64, table.Width(p.Layout))
	for _, null := range nulls {
		request.intercepts, request.deltas = append(request.intercepts, null.Intercept), append(request.deltas, null.Delta)
	}
	err := askSizes.Ask(p.Asker, request, question.Blocks{{Format: masked.RungFormat(request.sites), Values: counts}})
	return masked.Bounds(counts, request.sites), err
}

func (p *Problem) sumMoments(nulls []loss.Null, bounds []float64) ([]objective.Moments, error) {
	lanes, request := len(nulls), &meansRequest{bounds: bounds}
	scales, means, spreads := make([]masked.Scale, lanes), make([]masked.Means, lanes), make([]masked.Spreads, lanes)
	var total question.Blocks
	for k, null := range nulls {
		scales[k], means[k] = masked.NewScale(null, bounds), masked.NewMeans(len(bounds))
		request.weights, request.slopes = append(request.weights, scales[k].Weight), append(request.slopes, scales[k].Slope)
		total = append(total, means[k].Blocks()...)
	}
	if err := askMeans.Ask(p.Asker, request, total); err != nil {
		return nil, err
	}
	centres := make(laneCentres, lanes)
	total = nil
	for k, scale := range scales {
		centres[k], spreads[k] = scale.Centres(means[k]), masked.NewSpreads(len(bounds))
		total = append(total, spreads[k].Blocks()...)
	}
	if err := askSpreads.Ask(p.Asker, &centres, total); err != nil {
		return nil, err
	}
	moments := make([]objective.Moments, lanes)
	for k, scale := range scales {
		moments[k] = scale.Moments(means[k], centres[k], spreads[k])
	}
	return moments, nil
}
