package speedbench

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"

	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/solver/method"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// warmUp is the rounds that are left out of a rate.
	warmUp      = 10
	paperMethod = "adaptive"
	targetError = 1e-6
	mostRounds  = 100_000
)

// timed returns the problem whose rounds are compared with the floor's.
func (b *bench) timed() probe.Problem { return b.problem.Lasting(paperMethod, warmUp+b.rounds) }

// survey runs the timed problem once, for the ids of its sites and a floor with
// its graph and the mean sizes of its frames.
func (b *bench) survey(ctx context.Context) error {
	var mu sync.Mutex
	var commands, iterates, answers mean
	var first uint64 // the serial of the first timed round
	tap := func(frame *kedgev1.Frame) {
		mu.Lock()
		defer mu.Unlock()
		if frame.GetRound().GetNumber() == warmUp+1 {
			first = frame.Serial
		}
		switch {
		case first == 0 || frame.Serial < first || frame.Serial >= first+uint64(b.rounds):
		case frame.GetRound() != nil:
			commands.add(transport.Size(frame))
		case frame.GetIterate() != nil:
			iterates.add(transport.Size(frame))
		case frame.GetAnswer() != nil:
			answers.add(transport.Size(frame))
		}
	}
	p := b.timed()
	_, err := p.Fit(ctx, func(c *cluster.Config) {
		c.Network, b.ids = wiretap.Memory().Tapped(tap), c.Coordinator.Graph.Names()
		for i := range b.ids {
			b.floor.Neighbours = append(b.floor.Neighbours, c.Coordinator.Graph.Neighbours(i))
		}
	})
	b.floor.Rounds, b.floor.Command, b.floor.Iterate, b.floor.Answer = p.Job.MaxRounds, commands.value(), iterates.value(), answers.value()
	return err
}

type mean struct{ total, count int }

func (m *mean) add(v int)  { m.total, m.count = m.total+v, m.count+1 }
func (m *mean) value() int { return m.total / max(1, m.count) }

// runTogether runs p in this process.
func runTogether(ctx context.Context, p probe.Problem, networks wiretap.Networks) (timeline, error) {
	var r report
	_, err := p.Follow(ctx, r.follow(), func(c *cluster.Config) { c.Network = networks })
	return r.Ends, err
}

func rateOf(ends timeline, err error) (float64, error) {
	if err != nil {
		return 0, err
	}
	return ends.rate(warmUp), nil
}

func leadersRate(o outcome, err error) (float64, error) { return rateOf(o.Ends, err) }

func (b *bench) oneProcess(ctx context.Context) ([]figure, error) {
	samples, err := interleave(b.repeats,
		func() (float64, error) { return rateOf(runTogether(ctx, b.timed(), cluster.Loopback)) },
		func() (float64, error) { return rateOf(b.floor.runTogether(ctx)) },
	)
	if err != nil {
		return nil, err
	}
	return []figure{{"one-process", roundsPerSecond, samples[0], "bare gRPC", samples[1]}}, nil
}

func (b *bench) processes(ctx context.Context) ([]figure, error) {
	certificates := filepath.Join(b.scratch, "certificates")
	if err := pki.Init(certificates, b.ids, pki.Days(365)); err != nil {
		return nil, err
	}
	contenders := []func() (float64, error){
		func() (float64, error) { return leadersRate(runNetwork(ctx, b.timed(), b.ids, "")) },
		func() (float64, error) { return leadersRate(b.floor.runApart(ctx)) },
		func() (float64, error) { return leadersRate(runNetwork(ctx, b.timed(), b.ids, certificates)) },
	}
	if b.peer != "" {
		contenders = append(contenders, func() (float64, error) { return peerRate(ctx, b.peer, roundsPerSecond) })
	}
	samples, err := interleave(b.repeats, contenders...)
	if err != nil {
		return nil, err
	}
	figures := []figure{
		{"processes", roundsPerSecond, samples[0], "bare gRPC", samples[1]},
		{"processes-tls", roundsPerSecond, samples[2], "plaintext", samples[0]},
	}
	if b.peer != "" {
		figures = append(figures, figure{"processes-peer", roundsPerSecond, samples[0], "the peer", samples[3]})
	}
	return figures, nil
}

// roundsNeeded returns the round in which a method reaches the target error.
// Every transport gives the same bits, so it is the same round as processes.
func (b *bench) roundsNeeded(ctx context.Context, solution probe.Solution, name string) (int, error) {
	course, err := solution.Chase(ctx, b.problem.Lasting(name, mostRounds), comparison.Goal{Error: targetError})
	if err == nil && !course.Arrived {
		err = fmt.Errorf("%s does not reach an error of %g in %d rounds; leave the case arrival out with --cases", name, targetError, mostRounds)
	}
	return course.Rounds(), err
}

// arrival times the default method up to the target error. The rest of each
// run's time is that of starting and stopping.
func (b *bench) arrival(ctx context.Context) ([]figure, error) {
	solution, err := probe.Solve(ctx, b.problem)
	if err != nil {
		return nil, err
	}
	needed, err := b.roundsNeeded(ctx, solution, method.Default)
	if err != nil {
		return nil, err
	}
	arrival, overhead := figure{name: "arrival", unit: seconds}, figure{name: "start-and-stop", unit: seconds}
	contenders := []func() (float64, error){func() (float64, error) {
		o, err := runNetwork(ctx, b.problem.Lasting(method.Default, needed), b.ids, "")
		overhead.ours = append(overhead.ours, (o.wall - o.Ends.total()).Seconds())
		return o.Ends.total().Seconds(), err
	}}
	if b.peer != "" {
		peerNeeds, err := b.roundsNeeded(ctx, solution, paperMethod)
		if err != nil {
			return nil, err
		}
		arrival.rival = fmt.Sprintf("the peer's %d rounds", peerNeeds)
		contenders = append(contenders, func() (float64, error) {
			rate, err := peerRate(ctx, b.peer, roundsPerSecond)
			return float64(peerNeeds) / rate, err
		})
	}
	samples, err := interleave(b.repeats, contenders...)
	if err != nil {
		return nil, err
	}
	arrival.ours, arrival.theirs = samples[0], samples[len(samples)-1]
	return []figure{arrival, single("arrival-rounds", rounds, float64(needed)), overhead}, nil
}
