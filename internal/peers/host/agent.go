// Package host holds what every carrier of peers needs, be it the simulation or real
// links: an agent's place, its cost, and a guard around code that a caller wrote.
package host

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/peer"
)

// Check refuses an algorithm that cannot be run.
func Check(algorithm peer.Algorithm) error {
	switch {
	case algorithm.Name == "":
		return fault.Input("an algorithm has no Name; give it one")
	case algorithm.New == nil:
		return fault.Input("the algorithm %s has no New; give it a function that makes an agent", algorithm.Name)
	}
	return nil
}

// A Letter is a message on its way out.
type Letter struct {
	To     int
	Values []float64
}

// Agent guards a peer.Agent. Its errors name the agent and the algorithm, and hold
// none of the agent's numbers unless a panic's own text does. A number that is not
// finite is a fault.ErrDiverged, and all else a fault.ErrBadInput.
type Agent struct {
	// Steps counts the calls of Step.
	Steps int

	name, algorithm string
	dimension       int
	neighbours      []int
	inner           peer.Agent
	x               []float64

	// outbox, sent and breach belong to the step in progress. sent counts the numbers for each neighbour.
	outbox []Letter
	sent   []int
	breach error
}

// New makes the agent of a place. Errors call it by name.
func New(algorithm peer.Algorithm, name string, place peer.Place) (*Agent, error) {
	a := &Agent{
		name: name, algorithm: algorithm.Name, dimension: place.Dimension, neighbours: place.Neighbours,
		x: make([]float64, place.Dimension), sent: make([]int, len(place.Neighbours)),
	}
	copy(a.x, place.Start)
	// The algorithm may do as it likes with its own copies.
	place.Neighbours, place.Weights, place.Start = slices.Clone(place.Neighbours), slices.Clone(place.Weights), slices.Clone(a.x)
	if cost, ours := place.Cost.(*Cost); ours {
		place.Cost = cost.withMatrices()
	}
	err := protect("New", func() { a.inner = algorithm.New(place) })
	if err == nil && a.inner == nil {
		err = errors.New("New returned nil")
	}
	if err != nil {
		return nil, a.blame(err)
	}
	return a, nil
}

// X returns the estimate after the last step that went well, and the start before
// the first. It is valid until the next step.
func (a *Agent) X() []float64 { return a.x }

// Step steps the agent, and returns what it sent, in order. The caller may keep the letters.
func (a *Agent) Step(inbox []peer.Message) ([]Letter, error) {
	a.Steps++
	a.outbox, a.breach = nil, nil
	clear(a.sent)
	var x []float64
	err := protect("Step", func() { a.inner.Step(inbox, a.send) })
	if a.breach != nil {
		err = a.breach
	}
	if err == nil {
		err = protect("X", func() { x = a.inner.X() })
	}
	if err == nil {
		err = a.checkEstimate(x)
	}
	if err != nil {
		return nil, a.blame(fmt.Errorf("in step %d, %w", a.Steps, err))
	}
	copy(a.x, x)
	return a.outbox, nil
}

func (a *Agent) send(to int, values []float64) {
	if a.breach != nil {
		return
	}
	k, known := slices.BinarySearch(a.neighbours, to)
	if !known {
		a.breach = fmt.Errorf("it sent to %d, which is not a neighbour; send only to Place.Neighbours, here %v", to, a.neighbours)
		return
	}
	a.sent[k] += max(len(values), 1)
	if most := peer.MostValues(a.dimension); a.sent[k] > most {
		a.breach = fmt.Errorf("its message to %d is too long: %d numbers in one step, where peer.MostValues allows %d", to, a.sent[k], most)
		return
	}
	a.breach = checkFinite("a message", values)
	a.outbox = append(a.outbox, Letter{to, slices.Clone(values)})
}

func (a *Agent) checkEstimate(x []float64) error {
	if len(x) != a.dimension {
		return fmt.Errorf("X returned %d numbers, but the dimension is %d", len(x), a.dimension)
	}
	return checkFinite("X", x)
}

func checkFinite(what string, values []float64) error {
	for _, v := range values {
		if v-v != 0 {
			return fault.Mark(fault.ErrDiverged, fmt.Errorf("%s holds %v; the step may be too long", what, v))
		}
	}
	return nil
}

func (a *Agent) blame(err error) error {
	err = fmt.Errorf("agent %s, running %s: %w", a.name, a.algorithm, err)
	if errors.Is(err, fault.ErrDiverged) {
		return err
	}
	return fault.Mark(fault.ErrBadInput, err)
}

// protect turns a panic of the named function into an error that gives its line.
func protect(function string, call func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s panicked at %s: %v", function, panicLine(), cause)
		}
	}()
	call()
	return nil
}

// panicLine is called by a deferred function, and finds the line that is panicking.
func panicLine() string {
	const ownFrames = 3
	callers := make([]uintptr, 16)
	frames := runtime.CallersFrames(callers[:runtime.Callers(ownFrames, callers)])
	for {
		frame, more := frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") || !more {
			return fmt.Sprintf("%s:%d", frame.File, frame.Line)
		}
	}
}
