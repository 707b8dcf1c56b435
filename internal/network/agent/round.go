package agent

import (
	"errors"
	"time"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// roundAbilities lists what the agent can do in rounds that the earlier releases could not.
func (a *agent) roundAbilities() []string {
	if a.Policy.CheckAnswer(question.Metric) != nil {
		return []string{solver.Strides}
	}
	return []string{solver.Strides, solver.Metrics}
}

// step does a round, and those that the agent may add on its own. Each of those costs
// one trip to the neighbours. The last iterate travels while the scalars go to the
// coordinator, whose next command says how to combine points that are by then all here.
func (e *epoch) step(packed *kedgev1.Round) (err error) {
	if e.lastRound, err = wire.UnpackRound(packed, e.lastRound); err != nil {
		return question.Malformed(err)
	}
	round := e.lastRound
	if len(round.Blendings) > 0 {
		if err := e.release(&question.Parts{About: question.Metric}); err != nil {
			return err
		}
	}
	if err := e.release(&question.Parts{About: question.Round}); err != nil {
		return err
	}
	nodes, spoke := e.Worker.Nodes(), e.began
	var scalars []float64
	for coasted := range 1 + round.Coast {
		if scalars, err = nodes.Step(scalars, round, coasted); err != nil {
			return question.Malformed(err)
		}
		if !vector.Finite(scalars) {
			return e.Worker.Overflow()
		}
		if err := e.share(nodes); err != nil {
			return err
		}
		if coasted < round.Coast {
			if err := e.collectMidway(nodes, &spoke); err != nil {
				return err
			}
		}
	}
	if err := e.answer(scalars...); err != nil {
		return err
	}
	err = e.collect(nodes)
	e.busy += time.Since(e.began)
	return err
}

// noticeable is how long an agent works or waits within a command before it tells the coordinator which.
const noticeable = time.Second

// collectMidway is collect before the last round of a command. A slow site then holds its neighbours
// up too, so the agents say who only waits. And --patience is for one round, so they say when one is done.
func (e *epoch) collectMidway(nodes *solver.Nodes, spoke *time.Time) error {
	e.busy += time.Since(e.began)
	// A failure to send shows in the answer.
	say := func(signal kedgev1.Signal) { _ = e.control.Send(wire.Signal(e.number, signal)) }
	said := make(chan struct{})
	timer := time.AfterFunc(noticeable, func() {
		say(kedgev1.Signal_SIGNAL_HELD_UP)
		close(said)
	})
	err := e.collect(nodes)
	if !timer.Stop() {
		<-said
	}
	if err == nil && time.Since(*spoke) >= noticeable {
		say(kedgev1.Signal_SIGNAL_WORKING)
		*spoke = time.Now()
	}
	return err
}

func (e *epoch) share(nodes *solver.Nodes) error {
	iterate := &kedgev1.Iterate{Lanes: make([]*kedgev1.Vector, len(nodes.Lanes))}
	for _, blend := range nodes.Blends {
		iterate.Matrices = append(iterate.Matrices, blend.Offer)
	}
	for k, lane := range nodes.Lanes {
		iterate.Lanes[k] = vector.Pack(lane.Iterate())
		e.saved += int64(len(e.links) * vector.Saving(iterate.Lanes[k], len(lane.Iterate())))
	}
	frame := e.stamp(&kedgev1.Frame{Body: &kedgev1.Frame_Iterate{Iterate: iterate}})
	size := transport.Size(frame)
	if size > 8*smallIterate { // matrices have made it large
		e.readAhead()
	}
	e.sent += int64(len(e.links) * size)
	for _, l := range e.links {
		if err := l.send(frame); err != nil {
			return err
		}
	}
	return nil
}

// collect waits for each neighbour's iterate of this round.
func (e *epoch) collect(nodes *solver.Nodes) error {
	for j, l := range e.links {
		frame, err := l.receive(e.serial)
		if err != nil {
			return err
		}
		theirs := frame.GetIterate()
		if len(theirs.GetLanes()) != len(nodes.Lanes) || len(theirs.GetMatrices()) != len(nodes.Blends) {
			return l.refuse(errors.New("it has the wrong number of lanes"))
		}
		for k, lane := range nodes.Lanes {
			if err := vector.Unpack(lane.NeighbourIterate(j), theirs.Lanes[k]); err != nil {
				return l.refuse(err)
			}
		}
		for k, blend := range nodes.Blends {
			if err := blend.Hear(j, theirs.Matrices[k]); err != nil {
				return l.refuse(err)
			}
		}
	}
	e.began = time.Now() // the wait was no work
	if err := nodes.Heard(e.lastRound); err != nil {
		return fault.Link("refused a neighbour's matrix: %w", err)
	}
	return nil
}

// readAhead gives each link a reader of its own, unless it has one.
func (e *epoch) readAhead() {
	for _, l := range e.links {
		if l.frames == nil {
			l.readAhead(e.ctx, &e.tasks)
		}
	}
}
