package study

import (
	"context"
	"errors"
	"fmt"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/site/history"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// KeepHistory names the directory in which min-difference records the rows that jobs have used. A policy with that key needs one.
func (s *Site) KeepHistory(dir string) (err error) {
	s.guard.history, err = history.Open(dir)
	return err
}

// checkDifference refuses rows that nearly are an earlier job's. They count as used only once recordRows follows.
func (s *Site) checkDifference(ctx context.Context, census table.Census) error {
	g := s.guard
	if g.policy.MinDifference == 0 {
		return nil
	}
	if g.history == nil || census.Lines > 0 && census.Usage.Weighing() == 0 {
		return policy.MinDifference.Refuse("this job does not tell which rows it uses")
	}
	sketch, err := history.SketchOf(ctx, s.source, census.Usage.Has)
	if err != nil {
		return s.withoutCause(err)
	}
	nearest, err := g.history.Nearest(sketch)
	if err != nil {
		return s.withoutCause(err)
	}
	if 0 < nearest && nearest < g.policy.MinDifference {
		return policy.MinDifference.Refuse("the rows differ from those of an earlier job by fewer than %s; "+
			"use the same rows as that job, also where cells are missing, or wait until more of the file has changed",
			words.Count(g.policy.MinDifference, "row"))
	}
	g.unrecorded = sketch
	return nil
}

// withoutCause keeps a path or a cell out of the message that leaves the site.
func (s *Site) withoutCause(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	s.Log.Error(fmt.Sprint("min-difference: ", err))
	return fault.Input("the site cannot compare this job's rows with those of earlier jobs; its own log has the cause")
}

func (s *Site) recordRows() error {
	g := s.guard
	if g.unrecorded == nil {
		return nil
	}
	if err := g.history.Add(g.unrecorded); err != nil {
		return s.withoutCause(err)
	}
	g.unrecorded = nil
	return nil
}
