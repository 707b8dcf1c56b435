package summarize

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// questions lists all that a summary asks. Those of each analysis are defined in its file ask_NAME.go.
var questions = question.Table[*Site]{
	askTallies,
	askDeviations,
	askQuartiles,
	askFollowUp,
	askTimes,
	askEvents,
	askScores,
	askResiduals,
	askRanges,
	askCalibration,
	askRisks,
	askRecalibration,
	askOwnMeasures,
}

// Questions describes them.
func Questions() []question.About { return questions.About() }

func about(name, discloses string) question.About {
	return question.About{Name: name, Discloses: discloses, Masked: true, Summary: true}
}

// Site implements task.Worker for the summaries of one site's rows.
type Site struct {
	*study.Site
	decode func(modelFile []byte) (Scorable, error)
	// reading is nil until a job has begun.
	reading reading
	// giveBack releases each claim of the reading on the process's memory.
	giveBack []func()
}

// reading is a site's file as one analysis reads it.
type reading interface {
	survey() *kedgev1.Survey
	// digest must come before arrange, which may use the values up.
	digest() string
	arrange(*kedgev1.Layout) error
}

// NewSite shares the rows' source, the policy and the memory of a study's site. decode reads a model to validate.
func NewSite(site *study.Site, decode func(modelFile []byte) (Scorable, error)) *Site {
	return &Site{Site: site, decode: decode}
}

// Abilities offers summaries even if the policy refuses them, so that the analyst hears the true reason.
func (*Site) Abilities() []string { return []string{ability} }

// Begin implements task.Worker.
func (s *Site) Begin(ctx context.Context, start *kedgev1.Start) (_ *kedgev1.Survey, err error) {
	s.forget()
	name := start.GetTable().GetSummary()
	if s.Policy().NoSummaries {
		return nil, policy.Summaries.Refuse("it does not allow kedge %.20s; ask the site for `summaries: true`", name)
	}
	var r reading
	switch name {
	case job.Describe:
		r, err = s.readColumns(ctx, start)
	case job.Survival:
		r, err = s.readFollowUp(ctx, start)
	case job.Validate:
		r, err = s.readPredictions(ctx, start)
	default:
		err = question.ErrUnknown
	}
	if err != nil {
		return nil, err
	}
	s.reading = r
	survey := proto.CloneOf(r.survey())
	survey.MinCount = int32(min(s.Policy().MinCount, 1<<30))
	return survey, nil
}

// Digest implements task.Worker.
func (s *Site) Digest() string { return s.reading.digest() }

// Arrange implements task.Worker.
func (s *Site) Arrange(layout *kedgev1.Layout) (numbers int, err error) {
	return 0, s.reading.arrange(layout)
}

// Answer implements task.Worker.
func (s *Site) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	return questions.Answer(s, request)
}

// readAs returns the site's reading if it is that of the analysis that asks.
func readAs[R reading](s *Site) (R, error) {
	r, ok := s.reading.(R)
	if !ok {
		return r, question.ErrTooEarly
	}
	return r, nil
}

// hold claims memory for the reading, of which so many rows have been read.
func (s *Site) hold(numbers, rows int) error {
	giveBack, err := s.Borrow(numbers)
	s.giveBack = append(s.giveBack, giveBack)
	if err != nil {
		return fault.Input("%s does not fit in memory beyond %s; give this site more memory, or use fewer columns or rows",
			s.Name(), words.Count(rows, "row"))
	}
	return nil
}

// noteUseIn returns what records a used row, if the policy has a key that judges those.
func (s *Site) noteUseIn(usage *table.Usage) func(place int, count float64) {
	if p := s.Policy(); p.MinRows == 0 && p.MinDifference == 0 {
		return func(int, float64) {}
	}
	return usage.Add
}

// forget lets go of what the last summary has read.
func (s *Site) forget() {
	for _, giveBack := range s.giveBack {
		giveBack()
	}
	s.reading, s.giveBack = nil, nil
}

// Close implements task.Worker.
func (s *Site) Close() {
	s.forget()
	s.Site.Close()
}

// inFile names the site's file in an error that has no place of its own.
func (s *Site) inFile(format string, args ...any) error {
	return fault.Input("%s: %s", s.Name(), fmt.Sprintf(format, args...))
}
