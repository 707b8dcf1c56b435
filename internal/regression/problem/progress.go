package problem

import (
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/task"
)

// Enter shows that the run is on the path, or at its last λ.
func (p *Problem) Enter(round int, lambda float64, path *path.Curve) {
	status := p.Sites.Status()
	status.Round, status.Lambda = int64(round), lambda
	if path.Walking() {
		p.Sites.Enter(task.StagePath)
	} else {
		p.Sites.Enter(task.StageFitting)
	}
}

// Show fills in what the regression knows of the status.
func (p *Problem) Show(lambda, optimality float64, path *path.Curve) {
	status := p.Sites.Status()
	status.TreeSums, status.Lambda, status.Optimality = int64(p.TreeSums), lambda, optimality
	if path != nil {
		status.PathStep, status.PathLength = int32(min(path.Place()+1, path.Length)), int32(path.Length)
	}
}
