package study

import (
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// Questions lists those that need no loss. Each is defined in a file ask_NAME.go.
var Questions = question.Table[*Site]{
	askKnots,
	askCentres,
	askDesign,
	askAgreement,
	askRoles,
}

// YesOrNo is the format in which each site adds 1 or 0.
var YesOrNo = fixed.Within(1, 32)

// NoFields is the request of a question that needs none.
type NoFields struct{}

// Fields implements question.Request.
func (*NoFields) Fields(*question.Fields) {}
