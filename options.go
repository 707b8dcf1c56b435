package kedge

import (
	"cmp"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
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
	// IDs names the sites of [Fit], in their order. By default they are numbered from 0, or named by a graph file.
	IDs []string
	// GRPC makes [Fit] use gRPC over loopback rather than channels. The bits are the same.
	GRPC bool

	// Out is where the result is saved, before the agents are dismissed.
	Out string
	// Table is where its table is written, just after that.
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

// checkWritable refuses before the run what save could not write after it.
func (o Options) checkWritable() error {
	for _, path := range []string{o.Out, o.Table} {
		if path == "" {
			continue
		}
		if err := atomicfile.CheckWritable(path); err != nil {
			return err
		}
	}
	return nil
}

func (o Options) save(result Result) (err error) {
	if o.Out != "" {
		err = result.Save(o.Out)
	}
	if o.Table != "" && err == nil {
		err = atomicfile.Write(o.Table, 0o644, result.WriteTable)
	}
	return err
}

func loggerOr(logger *zap.Logger) *zap.Logger { return cmp.Or(logger, zap.NewNop()) }
