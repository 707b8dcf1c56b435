package regression

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// questions lists all that a site can be asked. Each is defined in a file ask_NAME.go.
var questions = slices.Concat(
	question.Via(study.Questions, func(s *Site) *study.Site { return s.Site }),
	question.Via(problem.Questions, func(s *Site) *problem.Site { return s.siteEpoch.Site }),
	question.Via(report.Questions, func(s *Site) *problem.Site { return s.siteEpoch.Site }),
	question.Table[*Site]{
		askProblem, askShares, askGradient, askHeldOut, askPath, askScalings, askScreen, askLoose, askIterates, askExact,
		askSlopes, askCurvatures,
	},
)

// Questions describes all that can leave a site.
func Questions() []question.About {
	return append([]question.About{question.Survey, question.Round}, questions.About()...)
}
