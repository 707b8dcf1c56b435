package kedge

import (
	"context"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
)

// Fit runs a coordinator and an agent for each site in this process. The sites
// are the graph's nodes, in order.
//
// A run that stops short returns its model together with [ErrNotConverged].
func Fit(ctx context.Context, sites []Site, job Job, options Options) (*Model, error) {
	return resultAs[*Model](Run(ctx, sites, Request{Job: job}, options))
}

// Run is [Fit] for any request.
func Run(ctx context.Context, sites []Site, request Request, options Options) (Result, error) {
	request, err := request.checked()
	if err != nil {
		return nil, err
	}
	var graph *mixing.Graph
	var sources []dataset.Source
	switch {
	case len(options.IDs) > 0:
		graph, sources, err = sitesByID(sites, request.Job, options)
	case options.SitesBy != "":
		graph, sources, err = sitesByColumn(ctx, sites, &request.Job, options)
	default:
		graph, err = request.Job.graphFor(len(sites), options.Agents)
	}
	if err != nil {
		return nil, publicError(err)
	}
	p, err := request.planChecked(graph, options)
	if err != nil {
		return nil, err
	}
	if sources == nil {
		if sources, err = sourcesOf(sites, graph.Len()); err != nil {
			return nil, publicError(err)
		}
	}
	if fit, ok := p.config.Task.(*regression.Task); ok {
		fit.Blocks = len(sites) == 1 && options.SitesBy == ""
	}
	config, budget := cluster.Config{Coordinator: p.config, StateDir: options.StateDir}, memory.NewBudget()
	for _, source := range sources {
		config.Workers = append(config.Workers, request.worker(regression.NewSite(source, budget)))
	}
	if options.GRPC {
		config.Network = cluster.Loopback
	}
	return p.outcome(study.Explain(cluster.Run(ctx, config), config.Workers))
}

func (j Job) graphFor(sites, agents int) (*mixing.Graph, error) {
	agents, err := agentsFor(sites, agents, j.Graph)
	if err != nil {
		return nil, err
	}
	return j.graph(agents)
}

// agentsFor returns the size of the network, or 0 to leave it to a graph file.
func agentsFor(sites, agents int, graph string) (int, error) {
	switch named := graph == "" || slices.Contains(mixing.Names(), graph); {
	case sites == 0:
		return 0, fault.Input("there is no site to fit; name at least one file")
	case agents < 0:
		return 0, fault.Input("--agents is %d; it must be at least 1", agents)
	case sites > 1 && agents > 0 && agents != sites:
		return 0, fault.Input("there are %d files but --agents is %d; leave --agents out, or give one file to be cut up", sites, agents)
	case agents > 0 || sites == 1 && !named:
		return agents, nil
	}
	return sites, nil
}

func sourcesOf(sites []Site, agents int) ([]dataset.Source, error) {
	sources := make([]dataset.Source, len(sites))
	for i, site := range sites {
		var err error
		if sources[i], err = site.source(fmt.Sprint("site ", i)); err != nil {
			return nil, err
		}
	}
	if len(sources) < agents {
		return table.Blocks(sources[0], agents)
	}
	return sources, nil
}
