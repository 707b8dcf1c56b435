package study

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
)

func (s *Site) warn(warnings []string) {
	if s.Log == nil {
		return
	}
	for _, warning := range warnings {
		s.Log.Warn(warning)
	}
}

// Explain returns the error with which the site's run ended. If its own file is
// among the causes, that is told instead, with the cells that stayed here. A refusal by the policy stays as it is.
func (s *Site) Explain(err error) error {
	if _, refused := errors.AsType[*policy.Refusal](err); refused {
		return err
	}
	if s.refusal != nil && errors.Is(err, fault.ErrBadInput) {
		return s.refusal
	}
	return err
}

// Explain returns the error of a run in one process, where a refusal may quote
// the cells of all sites.
func Explain(err error, sites []task.Worker) error {
	refusal, ok := errors.AsType[*table.Refusal](err)
	if !ok {
		return err
	}
	own := []*table.Refusal{refusal}
	for _, worker := range sites {
		if site, ok := worker.(interface{ lastRefusal() *table.Refusal }); ok {
			own = append(own, site.lastRefusal())
		}
	}
	return refusal.Quoting(own...)
}

func (s *Site) lastRefusal() *table.Refusal { return s.refusal }
