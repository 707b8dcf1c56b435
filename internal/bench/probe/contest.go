package probe

import (
	"context"
	"errors"
	"sync"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/regression"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Contest returns the contest of methods on p, which must have the rows that the solution is for.
func (s Solution) Contest(p Problem, rules comparison.Rules) *comparison.Contest {
	p = s.pin(p)
	posed := map[string]comparison.Costs{}
	return &comparison.Contest{
		Rules: rules, Yardstick: s.Yardstick, Seed: p.Job.Seed,
		Run: func(ctx context.Context, t comparison.Trial) error {
			job := p.Job
			job.Method, job.Step, job.Tolerance, job.MaxRounds = t.Method, t.Step, &t.Tolerance, t.MaxRounds
			_, err := kedge.Fit(ctx, p.Sites, job, kedge.Options{Agents: p.Agents})
			return err
		},
		Costs: func(ctx context.Context, like string) (_ comparison.Costs, err error) {
			if posed[like].Each == nil {
				posed[like], err = p.costs(ctx, like)
			}
			return posed[like], err
		},
	}
}

// Chase runs p's method in memory until it meets the goal, or for p.Job.MaxRounds.
func (s Solution) Chase(ctx context.Context, p Problem, goal comparison.Goal) (comparison.Course, error) {
	rules := comparison.Rules{Goal: goal, MaxRounds: p.Job.MaxRounds, Step: p.Job.Step}
	return s.Contest(p, rules).Measure(ctx, comparison.Builtin(p.Job.Method))
}

// costs returns the sites' own problems, which it takes from one round of a method.
func (p Problem) costs(ctx context.Context, method string) (costs comparison.Costs, _ error) {
	var scaling matrix.Scaling
	_, err := p.Lasting(method, 1).Fit(ctx, func(config *cluster.Config) {
		costs.Each = make([]node.Cost, len(config.Workers))
		for i, worker := range config.Workers {
			worker.(*regression.Site).Posed = func(cost node.Cost, common matrix.Scaling) {
				costs.Each[i] = cost
				if i == 0 {
					scaling = common
				}
			}
		}
		var once sync.Once
		config.Network = wiretap.Memory().Tapped(func(frame *kedgev1.Frame) {
			if lanes := frame.GetRound().GetLanes(); len(lanes) > 0 {
				once.Do(func() { costs.Tuning = node.Tuning{L1: lanes[0].L1, L2: lanes[0].L2} })
			}
		})
	})
	if err != nil && !errors.Is(err, kedge.ErrNotConverged) {
		return comparison.Costs{}, err
	}
	costs.Convert = func(x []float64) []float64 {
		coefficients, _ := scaling.Coefficients(x)
		return coefficients
	}
	return costs, nil
}
