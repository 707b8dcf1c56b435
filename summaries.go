package kedge

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/summarize"
	"github.com/kedge-opt/kedge/summary"
)

// Describe returns the counts, means, quartiles and shares of the pooled rows, for
// everyone and for each value of the column by, which may be empty. It takes sites as [Fit] does.
func Describe(ctx context.Context, sites []Site, j Job, by string, options Options) (*summary.Description, error) {
	return resultAs[*summary.Description](Run(ctx, sites, Request{Analysis: job.Describe, Job: j, By: by}, options))
}

// Survival returns the Kaplan–Meier curves of the job's formula, such as Surv(days, died) ~ arm, with
// the log-rank test. For every, see [Request]. It takes sites as [Fit] does.
func Survival(ctx context.Context, sites []Site, j Job, every float64, options Options) (*summary.Curves, error) {
	return resultAs[*summary.Curves](Run(ctx, sites, Request{Analysis: job.Survival, Job: j, Every: every}, options))
}

func (r Request) planSummary(config coordinator.Config, save func(Result) error) (plan, error) {
	task, err := r.summaryTask(config)
	if err != nil {
		return plan{}, err
	}
	var result Result
	task.OnResult = func(text []byte) (err error) {
		if result, err = r.Decode(text); err != nil {
			return err
		}
		return save(result)
	}
	config.Task = task
	config.Model = func() ([]byte, error) { return json.Marshal(result) }
	outcome := func(err error) (Result, error) {
		if result == nil || errors.Is(publicError(err), ErrBadInput) {
			return nil, publicError(err)
		}
		return result, err
	}
	return plan{config, outcome}, nil
}

func (r Request) summaryTask(config coordinator.Config) (*summarize.Task, error) {
	j := r.Job.settled()
	if err := j.CheckSummary(); err != nil {
		return nil, err
	}
	switch r.Analysis {
	case job.Describe:
		return summarize.NewDescribe(j, r.By, config.Graph, config.Log), nil
	case job.Survival:
		return summarize.NewSurvival(j, r.Every, config.Graph, config.Log)
	}
	model, err := r.Model.forValidation(r.Job)
	if err != nil {
		return nil, err
	}
	return summarize.NewValidate(j, model, config.Graph, config.Log), nil
}

// decodeSummary reads the JSON of any result but a model.
func decodeSummary(text []byte) (result Result, isSummary bool) {
	var header struct {
		Format   int
		Analysis string
	}
	if json.Unmarshal(text, &header) != nil || header.Format != summary.Format {
		return nil, false
	}
	result = map[string]Result{
		job.Describe: &summary.Description{}, job.Survival: &summary.Curves{}, job.Validate: &summary.Validation{},
	}[header.Analysis]
	return result, result != nil && json.Unmarshal(text, result) == nil
}
