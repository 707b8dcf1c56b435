package study

import (
	"context"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// These serve an analysis that reads the file in its own way, in place of Begin.

// Admit checks a job against the policy, and returns the part of the file that the policy lets it read.
func (s *Site) Admit(start *kedgev1.Start) (dataset.Source, error) {
	s.Start, s.Rows, s.refusal = start, nil, nil
	if s.guard == nil {
		return s.source, nil
	}
	return s.source, s.guard.checkJob(start)
}

// AdmitRows checks the rows that such a job would use, before anything about them leaves, and records that they are used.
func (s *Site) AdmitRows(ctx context.Context, census table.Census) error {
	if s.guard == nil {
		return nil
	}
	if err := s.guard.checkCensus(census); err != nil {
		return err
	}
	if err := s.checkDifference(ctx, census); err != nil {
		return err
	}
	return s.recordRows()
}

// MayList returns the policy's refusal to list the values of one of the file's columns, or nil.
func (s *Site) MayList(column string, all []string) error {
	if s.guard == nil {
		return nil
	}
	return s.guard.checkListed([]string{column}, all)
}
