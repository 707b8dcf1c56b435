package kedge

import (
	"context"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// sitesByColumn divides a single site by Options.SitesBy, and makes that column
// one that the job drops. The sources are in the order of the graph's nodes.
func sitesByColumn(ctx context.Context, sites []Site, job *Job, options Options) (*mixing.Graph, []dataset.Source, error) {
	switch {
	case len(sites) != 1:
		return nil, nil, fault.Input("--sites-by divides one file, but there are %d; give one, or leave it out for a site a file", len(sites))
	case options.Agents != 0:
		return nil, nil, fault.Input("--sites-by and --agents both divide the file; choose one")
	}
	source, err := sites[0].source("the table")
	if err != nil {
		return nil, nil, err
	}
	division, err := table.SitesBy(ctx, source, options.SitesBy, job.settled().TableSpec())
	if err != nil {
		return nil, nil, err
	}
	graph, err := job.graphOn(division.IDs, fmt.Sprintf("under --sites-by, name a node after each value of column %q", division.Name))
	if err != nil {
		return nil, nil, err
	}
	if remark := division.Remark(); remark != "" {
		loggerOr(options.Logger).Info(remark)
	}
	job.Drop, job.Codes = append(slices.Clip(job.Drop), division.Name), division.Codes
	return graph, inOrderOf(graph, division.IDs, division.Sites), nil
}

// sitesByID gives the sites the names in Options.IDs. The sources are in the order of the graph's nodes.
func sitesByID(sites []Site, job Job, options Options) (*mixing.Graph, []dataset.Source, error) {
	switch unfit := slices.IndexFunc(options.IDs, func(id string) bool { return !table.IsSiteID(id) }); {
	case options.SitesBy != "" || options.Agents != 0 && options.Agents != len(sites):
		return nil, nil, fault.Input("--ids names whole files, which --sites-by and --agents divide; choose one")
	case len(options.IDs) != len(sites):
		return nil, nil, fault.Input("--ids has %s for %s; give one for each",
			words.Count(len(options.IDs), "id"), words.Count(len(sites), "file"))
	case unfit >= 0:
		return nil, nil, fault.Input("%q cannot be a site's id; %s", options.IDs[unfit], table.SiteIDRemedy)
	case len(slices.Compact(slices.Sorted(slices.Values(options.IDs)))) < len(sites):
		return nil, nil, fault.Input("--ids names a site twice; give each its own id")
	}
	graph, err := job.graphOn(options.IDs, "name a node after each of --ids")
	if err != nil {
		return nil, nil, err
	}
	sources, err := sourcesOf(sites, len(sites))
	if err != nil {
		return nil, nil, err
	}
	return graph, inOrderOf(graph, options.IDs, sources), nil
}

func inOrderOf(graph *mixing.Graph, ids []string, sources []dataset.Source) []dataset.Source {
	ordered := make([]dataset.Source, graph.Len())
	for i, id := range graph.Names() {
		ordered[i] = sources[slices.Index(ids, id)]
	}
	return ordered
}

// graphOn returns the job's graph with these sites as its nodes. The remedy is for a graph file that has others.
func (j Job) graphOn(ids []string, remedy string) (*mixing.Graph, error) {
	if slices.Contains(mixing.Names(), j.settled().Graph) {
		graph, err := j.graph(len(ids))
		if err != nil {
			return nil, err
		}
		return mixing.New(ids, graph.Edges())
	}
	graph, err := j.graph(0)
	if err != nil {
		return nil, err
	}
	notIn := func(ids, others []string) []string {
		return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return slices.Contains(others, id) })
	}
	if absent := notIn(ids, graph.Names()); len(absent) > 0 {
		return nil, fault.Input("%s has no node for %s; %s", j.Graph, words.Sites(absent), remedy)
	}
	if spare := notIn(graph.Names(), ids); len(spare) > 0 {
		return nil, fault.Input("no row names %s of %s; %s", words.Sites(spare), j.Graph, remedy)
	}
	return graph, nil
}
