package regression

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/regression/screen"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// questions lists all that a site can be asked. Each is defined in a file ask_NAME.go.
var questions = slices.Concat(
	question.Via(study.Questions, func(s *Site) *study.Site { return s.Site }),
	question.Via(problem.Questions, func(s *Site) *problem.Site { return s.problem }),
	question.Via(report.Questions, func(s *Site) *problem.Site { return s.problem }),
	question.Via(iterate.Questions, func(s *Site) *iterate.Site { return s.iterate }),
	question.Via(screen.Questions, func(s *Site) *screen.Site { return s.screen }),
	question.Via(newton.Questions, func(s *Site) *newton.Site { return s.newton }),
)

// Questions describes all that can leave a site.
func Questions() []question.About {
	unasked := []question.About{question.Survey, question.Round, question.Metric, peering.Messages, peering.Metrics}
	return append(unasked, questions.About()...)
}
