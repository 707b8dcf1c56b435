package speedbench

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/probe"
)

// The large jobs run to the default tolerance. One that does not converge fails its case.

func inMebibytes(bytes int64) float64 { return float64(bytes) / (1 << 20) }

func (o outcome) figures(name string, peakMemory int64) []figure {
	return []figure{
		single(name+"-time", seconds, o.wall.Seconds()),
		single(name+"-rounds", rounds, float64(len(o.Ends))),
		single(name+"-peak-memory", mebibytes, inMebibytes(peakMemory)),
	}
}

// fitDense fits generated files in one child process.
func (b *bench) fitDense(ctx context.Context, name string, s shape, overGRPC bool) ([]figure, error) {
	p, err := b.writeDense(ctx, s)
	if err != nil {
		return nil, err
	}
	o, err := runAlone(ctx, task{Fit: &p, GRPC: overGRPC})
	return o.figures(name, o.PeakMemory), err
}

func (b *bench) manyAgents(ctx context.Context) ([]figure, error) {
	inMemory, err := b.fitDense(ctx, "agents-memory", shape{b.scaled(1000), 10, 30}, false)
	if err != nil {
		return nil, err
	}
	overGRPC, err := b.fitDense(ctx, "agents-grpc", shape{b.scaled(200), 10, 30}, true)
	return append(inMemory, overGRPC...), err
}

func (b *bench) crowd(ctx context.Context) ([]figure, error) {
	return b.fitDense(ctx, "crowd", shape{b.scaled(10_000), 10, 10}, false)
}

func (b *bench) tall(ctx context.Context) ([]figure, error) {
	return b.fitDense(ctx, "tall", shape{1, b.scaled(10_000_000), 50}, false)
}

func (b *bench) wide(ctx context.Context) ([]figure, error) {
	s := shape{4, b.scaled(25_000), b.scaled(1_000_000)}
	sites, err := b.writeSites(ctx, s.agents, s.writeSparse)
	if err != nil {
		return nil, err
	}
	// By chance alone a column's gradient is about 0.5/√N. This λ lets a few rare ones in.
	job := kedge.Job{Loss: "logistic", Lambda: new(1.25 / math.Sqrt(float64(s.agents*s.rows)))}
	ids := make([]string, s.agents)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	o, err := runNetwork(ctx, probe.Problem{Sites: sites, Job: job}, ids, "")
	return append(o.figures("wide", o.followerMemory),
		single("wide-bytes-sent", mebibytes, inMebibytes(o.Bytes)),
		single("wide-bytes-saved", mebibytes, inMebibytes(o.BytesSaved)),
	), err
}

// fileToModel times whole processes, as a user would.
func (b *bench) fileToModel(ctx context.Context) (figures []figure, err error) {
	s := shape{4, b.scaled(500_000), 50}
	p, err := b.writeDense(ctx, s)
	if err != nil {
		return nil, err
	}
	wall := func(t task) func() (float64, error) {
		return func() (float64, error) {
			o, err := runAlone(ctx, t)
			return o.wall.Seconds(), err
		}
	}
	f, contenders := figure{name: "file-to-model", unit: seconds}, []func() (float64, error){wall(task{Fit: &p, GRPC: true})}
	if b.pooledPeer != "" {
		pooled := filepath.Join(b.scratch, "pooled.csv")
		if err := s.writePooled(ctx, pooled); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, os.Remove(pooled)) }()
		f.rival, contenders = "the pooled peer", append(contenders, wall(task{Shell: b.pooledPeer, Arguments: []string{pooled}}))
	}
	samples, err := interleave(b.repeats, contenders...)
	if err != nil {
		return nil, err
	}
	f.ours, f.theirs = samples[0], samples[len(samples)-1]
	return []figure{f}, nil
}
