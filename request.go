package kedge

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Request is any analysis of the sites' rows, in a form that can be stored as JSON.
type Request struct {
	// Analysis is "fit" (the default), "describe", "survival" or "validate".
	Analysis string
	// Job must leave alone what the analysis has no flag for.
	Job Job
	// By is the column whose values are the groups of a description.
	By string
	// Every is the step to whose multiples the times of survival curves are rounded up. If it is 0 they
	// stay exact, unless they are very many or a site has a min-count.
	Every float64
	// Model is the one to validate.
	Model *Model
}

// Result is a *[Model], or a *summary.Description, *summary.Curves or *summary.Validation.
type Result interface {
	// Save writes it as JSON, and WriteTable its table as CSV.
	Save(path string) error
	WriteTable(w io.Writer) error
}

// Decode reads the JSON of the request's result.
func (r Request) Decode(text []byte) (Result, error) {
	if job.IsFit(r.Analysis) {
		model, err := decodeModel(bytes.NewReader(text))
		if err != nil {
			return nil, fault.Input("the result is not a valid model: %w", err)
		}
		return model, nil
	}
	result, isSummary := decodeSummary(text)
	if !isSummary {
		return nil, fault.Input("the result is not one of kedge %s that this release reads", r.Analysis)
	}
	return result, nil
}

func resultAs[R Result](result Result, err error) (R, error) {
	typed, _ := result.(R)
	return typed, err
}

// checked refuses what the analysis would ignore.
func (r Request) checked() (Request, error) {
	switch {
	case r.By != "" && r.Analysis != job.Describe:
		return r, fault.Input("By groups the rows of a description; leave it out")
	case r.Every != 0 && r.Analysis != job.Survival:
		return r, fault.Input("Every rounds the times of survival curves; leave it out")
	case (r.Model != nil) != (r.Analysis == job.Validate):
		return r, fault.Input("validate needs a model, and no other analysis takes one")
	}
	return r.withModelsMissing(), job.CheckAnalysis(r.Analysis, reflect.ValueOf(r.Job))
}

// plan is a request that is ready to be led.
type plan struct {
	config coordinator.Config
	// outcome turns what the coordinator returned into what a caller gets. A result that could not be saved is still handed over.
	outcome func(error) (Result, error)
}

// plan refuses what it can before the run starts.
func (r Request) plan(graph *mixing.Graph, options Options) (plan, error) {
	r, err := r.checked()
	if err != nil {
		return plan{}, err
	}
	return r.planChecked(graph, options)
}

func (r Request) planChecked(graph *mixing.Graph, options Options) (plan, error) {
	config, err := options.coordinatorConfig(graph)
	if err != nil {
		return plan{}, err
	}
	planner := r.planSummary
	if job.IsFit(r.Analysis) {
		planner = r.planFit
	}
	p, err := planner(config, options.save)
	if err != nil {
		return plan{}, publicError(err)
	}
	return p, options.checkWritable()
}

func (r Request) planFit(config coordinator.Config, save func(Result) error) (plan, error) {
	for _, warning := range config.Graph.Ignored(false) {
		config.Log.Warn(warning)
	}
	j := r.Job.settled()
	fit := regression.NewTask(j, config.Graph, config.Log)
	fit.OnResult = func(result *report.Result) error { return save(modelOf(j, result)) }
	config.Task = fit
	config.Model = func() ([]byte, error) { return json.Marshal(modelOf(j, fit.Result())) }
	outcome := func(err error) (Result, error) {
		result := fit.Result()
		if result == nil || errors.Is(publicError(err), ErrBadInput) {
			return nil, publicError(err)
		}
		if err == nil && result.Unfinished != "" {
			err = fault.Mark(ErrNotConverged, errors.New("not converged: "+result.Unfinished))
		}
		return modelOf(j, result), err
	}
	return plan{config, outcome}, j.Validate(config.Graph.Len())
}
