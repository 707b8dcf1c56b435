package kedge

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Options say how a run is carried out and watched. All are optional.
type Options struct {
	// Agents is the number of sites. [Fit] cuts a single site into that many
	// consecutive blocks. A graph file implies it.
	Agents int
	// SitesBy makes [Fit] divide a single site by this column instead. Its
	// values are the sites' ids, and it is no feature.
	SitesBy string
	// GRPC makes [Fit] use gRPC over loopback rather than channels. The bits are the same.
	GRPC bool

	// Out is where the model is saved, before the agents are dismissed.
	Out string
	// Table is where [Model.WriteTable] writes, just after that.
	Table string
	// Trace is a CSV file that gets a line a round.
	Trace string
	// StateDir keeps checkpoints, so that the same call resumes an interrupted run.
	StateDir string
	// CheckpointEvery is in rounds; by default the interval is chosen by time.
	CheckpointEvery int
	// Patience bounds the wait for a missing or lost site; by default 5 minutes.
	Patience time.Duration
	// DropLost then goes on without the site instead of failing.
	DropLost bool
	// MinSites makes it fail rather than go on with fewer.
	MinSites int

	// Progress is called on the coordinator's goroutine, and holds the run up while it runs.
	Progress func(Progress)
	Logger   *zap.Logger
}

// coordinatorConfig refuses what it can before the run starts. It leaves the task to its caller.
func (o Options) coordinatorConfig(graph *mixing.Graph) (coordinator.Config, error) {
	config := coordinator.Config{
		Graph: graph, CheckpointEvery: o.CheckpointEvery, TracePath: o.Trace,
		Patience: cmp.Or(o.Patience, agent.DefaultPatience), DropLost: o.DropLost, MinSites: o.MinSites, Log: loggerOr(o.Logger),
	}
	switch {
	case o.Patience < 0 || o.CheckpointEvery < 0:
		return config, fault.Input("--patience and --checkpoint-every cannot be negative")
	case o.CheckpointEvery > 0 && o.StateDir == "":
		return config, fault.Input("--checkpoint-every needs a place for the checkpoints; add --state-dir")
	case o.MinSites < 0 || o.MinSites > graph.Len():
		return config, fault.Input("--min-sites is %d; give a number from 1 to the %d of this run", o.MinSites, graph.Len())
	case o.MinSites > 0 && !o.DropLost:
		return config, fault.Input("--min-sites limits the dropping of sites; add --on-lost drop, or leave it out to need them all")
	}
	if o.Progress != nil {
		config.Progress = func(s *kedgev1.Status) { o.Progress(progressOf(s)) }
	}
	return config, nil
}

// fitConfig is coordinatorConfig with the task of fitting a job.
func (o Options) fitConfig(j job.Job, graph *mixing.Graph) (coordinator.Config, *regression.Task, error) {
	config, err := o.coordinatorConfig(graph)
	fit := regression.NewTask(j, graph, config.Log)
	config.Task = fit
	config.Model = func() ([]byte, error) { return json.Marshal(modelOf(j, fit.Result())) }
	if err = cmp.Or(err, j.Validate(graph.Len())); err != nil {
		return config, fit, err
	}
	for _, path := range []string{o.Out, o.Table} {
		if path != "" && err == nil {
			fit.OnResult, err = func(r *report.Result) error { return o.save(modelOf(j, r)) }, atomicfile.CheckWritable(path)
		}
	}
	return config, fit, err
}

func (o Options) save(m *Model) (err error) {
	if o.Out != "" {
		err = m.Save(o.Out)
	}
	if o.Table != "" && err == nil {
		err = atomicfile.Write(o.Table, 0o644, m.WriteTable)
	}
	return err
}

func loggerOr(logger *zap.Logger) *zap.Logger { return cmp.Or(logger, zap.NewNop()) }

// outcome turns what a coordinator returned into what a caller gets. A model
// that could not be saved is still handed over.
func outcome(fit *regression.Task, err error) (*Model, error) {
	r := fit.Result()
	if r == nil || errors.Is(publicError(err), ErrBadInput) {
		return nil, publicError(err)
	}
	if err == nil && r.Unfinished != "" {
		err = fault.Mark(ErrNotConverged, errors.New("not converged: "+r.Unfinished))
	}
	return modelOf(fit.Job(), r), err
}
