package minimize

import (
	"context"
	"errors"
	"fmt"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// ability is shown to the user when an agent lacks it.
const ability = "RunAgent with a Cost"

// questions lists all that an agent can be asked. Each is defined in a file ask_NAME.go.
var questions = question.Table[*Worker]{
	askPose, askBend, askMean, askCertificate, askConflict, askExcess, askBound, askPeer, askEstimate, askAxes, askUnits, askKink,
}

// Worker implements task.Worker for one agent's cost.
type Worker struct {
	// Watch, if set, sees the agent's own x after each round that the coordinator commands.
	Watch func(round int, x []float64)

	peering.Host
	// algorithms are those of the caller's that the agent can be asked to run.
	algorithms []peer.Algorithm

	id       string
	cost     oracle.Cost
	memory   *memory.Budget
	reserved int64
	last     lastPoint
	workerEpoch
}

// workerEpoch is what an agent holds for the length of one epoch.
type workerEpoch struct {
	ctx    context.Context
	start  *kedgev1.Start
	method method.Method
	// algorithm is nil unless the method stands for one of algorithms. peerStep is the step of any peer's place.
	algorithm *peer.Algorithm
	peerStep  float64
	// units is nil unless the rounds work in others than the caller's.
	units []float64
	// oracle is nil until the problem is posed.
	oracle *oracle.Oracle
	nodes  solver.Nodes
	// origin is the position before the first round.
	origin []byte
	marks
	// drift is the change of Subgradient at the last certificate.
	drift []float64
}

// marks are what an agent remembers of earlier questions.
type marks struct {
	// Subgradient is that of g at the last certificate.
	Subgradient []float64 `cbor:"subgradient"`
	// Polled holds a position at the last question about the guard, and Safe one at the question before.
	Polled []byte `cbor:"polled"`
	Safe   []byte `cbor:"safe"`
}

// position is where the rounds stand at an agent.
type position struct {
	Lanes []node.State   `cbor:"lanes"`
	Last  oracle.Landing `cbor:"last"`
	Guard oracle.Guard   `cbor:"guard"`
}

// workerState is what a checkpoint holds.
type workerState struct {
	Position []byte `cbor:"position"`
	marks
}

// NewWorker returns the agent of that id, whose numbers count against budget.
func NewWorker(id string, cost oracle.Cost, budget *memory.Budget, algorithms ...peer.Algorithm) (*Worker, error) {
	if (cost.Func == nil) != (cost.Grad == nil) {
		return nil, fault.Input("the cost of agent %s has only one of Func and Grad; give both, or neither", id)
	}
	if cost.Sample != nil && cost.Grad == nil {
		return nil, fault.Input("the cost of agent %s has a Sample but no Grad; give Func and Grad too, which the certificate needs", id)
	}
	return &Worker{id: id, cost: cost.Exclusive(), memory: budget, algorithms: algorithms}, nil
}

// Abilities implements task.Worker.
func (*Worker) Abilities() []string { return append(questions.Names(), ability, peering.Metrics.Name) }

// Name implements task.Worker.
func (w *Worker) Name() string { return "the cost of agent " + w.id }

// Begin implements task.Worker.
func (w *Worker) Begin(ctx context.Context, start *kedgev1.Start) (*kedgev1.Survey, error) {
	m, algorithm, err := w.methodNamed(start.Method)
	switch {
	case start.Table != nil:
		return nil, fault.Input("agent %s has a Cost and no rows, but the job is a regression; lead it with RunMinimize", w.id)
	case err != nil:
		return nil, err
	case start.Dimension < 1 || start.Dimension > MaxDimension:
		return nil, question.ErrUnknown
	}
	w.workerEpoch = workerEpoch{ctx: ctx, start: start, method: m, algorithm: algorithm}
	w.Unseat()
	return &kedgev1.Survey{}, nil
}

func (w *Worker) dimension() int { return int(w.start.Dimension) }

// Digest implements task.Worker. A fault here is left for the run itself to meet.
func (w *Worker) Digest() string {
	return oracle.New(context.WithoutCancel(w.ctx), w.cost, make([]float64, w.dimension())).Digest()
}

// Arrange implements task.Worker.
func (w *Worker) Arrange(*kedgev1.Layout) (numbers int, err error) { return w.dimension(), nil }

// Answer implements task.Worker.
func (w *Worker) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	if name := request.GetQuestion().GetName(); w.oracle == nil && name != askPose.Name && name != askUnits.Name {
		return nil, question.ErrTooEarly
	}
	parts, err := questions.Answer(w, request)
	if err == nil && w.oracle != nil && w.oracle.Err() != nil {
		return nil, w.Overflow()
	}
	return parts, err
}

// Nodes implements task.Worker.
func (w *Worker) Nodes() *solver.Nodes { return &w.nodes }

// Overflow implements task.Worker. The oracle turns every fault into NaN, so this explains them all.
func (w *Worker) Overflow() error {
	flaw, ours := errors.AsType[*oracle.Fault](w.oracle.Err())
	switch {
	case !ours && w.oracle.Err() != nil:
		return w.oracle.Err()
	case !ours:
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the iterates of agent %s overflowed in round %d", w.id, w.nodes.Round))
	case flaw.Overflow && w.nodes.Round > 0 && !w.method.Exact && w.oracle.Guard.Bound == 0: // the step was the user's
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("%s: %s in round %d", w.Name(), flaw.Problem, w.nodes.Round))
	}
	return &costError{w.Name(), w.nodes.Round, flaw}
}

// costError implements fault.Private.
type costError struct {
	cost  string
	round int
	flaw  *oracle.Fault
}

func (e *costError) Error() string    { return e.text(e.flaw.Error()) }
func (e *costError) Redacted() string { return e.text(e.flaw.Problem) }
func (*costError) Unwrap() error      { return fault.ErrBadInput }

func (e *costError) text(problem string) string {
	switch {
	case e.round > 0:
		return fmt.Sprintf("%s fails in round %d: %s", e.cost, e.round, problem)
	case e.flaw.Undefined:
		problem += "; give a Start at which it is finite"
	}
	return fmt.Sprintf("%s fails at the start: %s", e.cost, problem)
}

// Save implements task.Worker.
func (w *Worker) Save(round int) ([]byte, error) {
	if w.oracle == nil {
		return nil, question.ErrTooEarly
	}
	here, err := w.position(round)
	if err != nil {
		return nil, err
	}
	return stored.Encode(workerState{here, w.marks})
}

// Restore implements task.Worker.
func (w *Worker) Restore(round int, saved []byte) error {
	if w.oracle == nil {
		return question.ErrTooEarly
	}
	state, err := stored.Decode[workerState](saved)
	if err != nil {
		return err
	}
	w.marks = state.marks
	return w.returnTo(round, state.Position)
}

func (w *Worker) position(round int) ([]byte, error) {
	lanes, err := w.nodes.States(round)
	if err != nil {
		return nil, question.Malformed(err)
	}
	return stored.Encode(position{lanes, w.oracle.Last, w.oracle.Guard})
}

// returnTo takes up a position as that after the given round.
func (w *Worker) returnTo(round int, encoded []byte) error {
	p, err := stored.Decode[position](encoded)
	if err != nil {
		return err
	}
	if len(p.Lanes) != 1 || len(p.Last.X) != w.dimension() {
		return errors.New("the state is that of another problem")
	}
	w.oracle.Last, w.oracle.Guard = p.Last, p.Guard
	return w.nodes.Resume(round, p.Lanes)
}

// reserve replaces the agent's claim on the process's memory by that many numbers.
func (w *Worker) reserve(numbers int) error {
	more := 8*int64(numbers) - w.reserved
	w.reserved += more
	if w.memory.Reserve(more) != nil {
		return fault.Input("the problem needs more than this process's %s of memory; use a sparser Graph, "+
			"the Method \"restarted\", which keeps no history, or more memory", memory.Format(w.memory.Limit()))
	}
	return nil
}

// Close implements task.Worker.
func (w *Worker) Close() {
	_ = w.reserve(0) // giving back cannot fail
	w.workerEpoch = workerEpoch{}
	w.Dismiss()
}
