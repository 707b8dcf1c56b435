package roundsbench

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/data/graphfile"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const defaultAgents = 12

// A setup holds the problems that every method runs on.
type setup struct {
	comparison.Setup
	// seeds holds the problem for each seed from 1, and data says which of them have the same rows.
	seeds []probe.Problem
	data  []int
}

// plan lists the setups. It refuses a bad graph before anything has run.
func (s settings) plan(warnings io.Writer) ([]setup, error) {
	if s.family > 0 {
		return s.members(), nil
	}
	var plan []setup
	for _, graph := range s.graphs {
		sizes, err := s.sizesOf(graph, warnings)
		if err != nil {
			return nil, err
		}
		for _, agents := range sizes {
			u := setup{Setup: comparison.Setup{Graph: graph, Agents: agents}}
			for seed := 1; seed <= s.seeds; seed++ {
				p, name, data := s.problem(seed)
				p.Agents, p.Job.Graph, p.Job.Seed = agents, graph, uint64(seed)
				u.Problem, u.seeds, u.data = name, append(u.seeds, p), append(u.data, data)
			}
			plan = append(plan, u)
		}
	}
	return plan, nil
}

// sizesOf returns the numbers of agents to try a graph with, and warns of what the methods ignore of it.
func (s settings) sizesOf(graph string, warnings io.Writer) ([]int, error) {
	sizes := slices.Clone(s.agents)
	switch files := len(s.files); {
	case files > 1 && len(sizes) > 0 && !slices.Equal(sizes, []int{files}):
		return nil, fault.Input("the %d files are %[1]d agents; leave --agents out, or give one file to be cut up", files)
	case files > 1:
		sizes = []int{files}
	case len(sizes) == 0 && slices.Contains(mixing.Names(), graph):
		sizes = []int{defaultAgents}
	case len(sizes) == 0:
		sizes = []int{0}
	}
	for i, agents := range sizes {
		g, err := graphfile.Load(graph, agents, 1)
		if err != nil {
			return nil, fault.Mark(fault.ErrBadInput, err)
		}
		sizes[i] = g.Len()
		ignored, err := comparison.CheckGraph(g, s.entrants())
		if err != nil {
			return nil, fmt.Errorf("%s: %w", graph, err)
		}
		for _, text := range ignored {
			fmt.Fprintf(warnings, "warning: %s: %s\n", graph, text)
		}
	}
	return sizes, nil
}

// problem returns the rows for a seed, their name, and a number that equal rows share.
// Generated rows are pooled, so that any number of agents divides the same problem.
func (s settings) problem(seed int) (p probe.Problem, name string, data int) {
	p = s.flags.Problem(s.files)
	if len(s.files) > 1 {
		return p, fmt.Sprint(len(s.files), " files"), 0
	}
	if len(s.files) == 1 {
		return p, filepath.Base(s.files[0]), 0
	}
	var rows generate.Data
	if p.Job.Loss == "squared" {
		sensing := generate.PaperSensing()
		sensing.Seed = uint64(seed)
		name, rows, p.Job = "sensing", sensing.Data(), probe.Sensing(p.Job)
	} else {
		name = "regression"
		rows = generate.Regression{
			Loss: p.Job.Loss, Agents: defaultAgents, Rows: 600, Columns: 20, Correlation: 0.5, Shift: 0.5, Seed: uint64(seed),
		}.Data()
	}
	p.Sites = []kedge.Site{{Columns: rows.Columns, Rows: slices.Concat(rows.Sites...)}}
	return p, name, seed
}

func (s settings) members() []setup {
	plan := make([]setup, s.family)
	for k := range plan {
		m, job := generate.Member(k), s.flags.Job
		job.Loss, job.Lambda, job.L1Ratio, job.Graph, job.Seed = m.Loss, &m.Lambda, &m.L1Ratio, m.Graph, m.Seed
		p := probe.Problem{Sites: probe.SitesOf(m.Data()), Job: job}
		name := fmt.Sprintf("%d-%s-%dx%d", k, m.Loss, m.Rows, m.Columns)
		where := comparison.Setup{Problem: name, Graph: m.Graph, Agents: m.Agents}
		plan[k] = setup{Setup: where, seeds: []probe.Problem{p}, data: []int{k}}
	}
	return plan
}
