package minimize

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/task/question"
)

// askUnits gives the coordinates of the next askPose.
var askUnits = question.New(question.About{Name: "cost-units", Discloses: "nothing"}, (*Worker).adoptUnits)

// units are those of oracle.NewInUnits.
type units struct{ lengths []float64 }

func (u *units) Fields(f *question.Fields) { f.Floats(&u.lengths) }

func (w *Worker) adoptUnits(u *units) (question.Vectors, error) {
	if len(u.lengths) != w.dimension() || slices.Min(u.lengths) <= 0 {
		return nil, question.ErrShape
	}
	w.units = u.lengths
	return nil, nil
}
