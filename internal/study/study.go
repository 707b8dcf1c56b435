// Package study is what every analysis of the sites' rows has in common, whether or not it has a loss.
//
// [Site] holds an agent's rows under its policy, and answers the [Questions] that need no loss. [Study] is what
// the coordinator knows once the sites have described their files.
package study

import (
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Study is what the coordinator knows of the sites in one epoch.
type Study struct {
	Sites task.Sites
	// Asker reaches the sites and counts the tree sums.
	Asker question.Asker

	Spec   *kedgev1.TableSpec
	Layout *kedgev1.Layout
	Counts []SiteCounts
	Tally
	log *Journal
}

// Begin counts the rows in the sites' surveys. The study has no layout yet.
func Begin(sites task.Sites, spec *kedgev1.TableSpec, surveys []*kedgev1.Survey, log *Journal) *Study {
	s, ids := &Study{Sites: sites, Spec: spec, log: log}, sites.Graph().Names()
	s.Asker = question.Counted{Asker: sites, TreeSums: &s.TreeSums}
	for i, survey := range surveys {
		s.Counts = append(s.Counts, SiteCounts{ids[i], int(survey.Rows), int(survey.DroppedRows), int(survey.MissingCells),
			int(survey.FilteredRows)})
	}
	return s
}

// Settle also matches their columns. Even after an error the result has the warnings so far.
func Settle(sites task.Sites, spec *kedgev1.TableSpec, surveys []*kedgev1.Survey, log *Journal) (*Study, error) {
	s := Begin(sites, spec, surveys, log)
	err := s.MatchColumns(surveys)
	if leftOut := sites.LeftOut(); len(leftOut) > 0 {
		s.Warn("the model leaves out the rows of " + words.Sites(leftOut))
	}
	return s, err
}

// MatchColumns sets the layout of the sites' tables.
func (s *Study) MatchColumns(surveys []*kedgev1.Survey) error {
	layout, remarks, err := table.Settle(s.Spec, s.Sites.Graph().Names(), surveys)
	s.Layout = layout
	for _, remark := range remarks {
		if remark.Warning {
			s.Warn(remark.Text)
		} else {
			s.Note(remark.Text)
		}
	}
	return err
}

// Warn logs a warning, and keeps it for the result.
func (s *Study) Warn(text string) {
	s.Warnings = append(s.Warnings, text)
	s.log.once(zap.WarnLevel, text)
}

// Note only logs.
func (s *Study) Note(text string) { s.log.once(zap.InfoLevel, text) }

// Rows counts those in use at all sites.
func (s *Study) Rows() (rows int) {
	for _, site := range s.Counts {
		rows += site.Rows
	}
	return rows
}

// FeatureNames returns the names of the listed features.
func (s *Study) FeatureNames(features []int) []string {
	if len(features) == 0 {
		return nil
	}
	return vec.Gather(table.Features(s.Layout), features)
}

// Tally is the part of a checkpoint that every way of solving has.
type Tally struct {
	TreeSums int `cbor:"tree_sums"`
	// Warnings go into the model.
	Warnings []string `cbor:"warnings"`
}

// SiteCounts counts what a site brought to the fit.
type SiteCounts struct {
	ID           string `cbor:"id"`
	Rows         int    `cbor:"rows"`
	DroppedRows  int    `cbor:"dropped_rows"`
	MissingCells int    `cbor:"missing_cells"`
	FilteredRows int    `cbor:"filtered_rows"`
}

// Journal keeps later epochs from repeating what the first has said.
type Journal struct {
	logger *zap.Logger
	said   map[string]bool
}

// NewJournal returns one that has said nothing yet.
func NewJournal(log *zap.Logger) *Journal { return &Journal{log, map[string]bool{}} }

func (j *Journal) once(level zapcore.Level, text string) {
	if !j.said[text] {
		j.said[text] = true
		j.logger.Log(level, text)
	}
}
