package hub

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	settings "github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/checkpoint/checkpointtest"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/support/memory"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error of the kind %q that says %q", err, kind, words)
	}
}

// tinyPlanner fits one small problem, whatever the request. Its result names the sites that were left out.
type tinyPlanner struct{ starting func(request string) }

func (p tinyPlanner) Complete(request []byte, _ map[string][]string, _ *zap.Logger) ([]byte, error) {
	if p.starting != nil {
		p.starting(string(request))
	}
	return request, nil
}

func (tinyPlanner) Plan(order *kedgev1.SubmitJobRequest, graph *mixing.Graph, log *zap.Logger) (Plan, error) {
	j := settings.Default()
	j.Method, j.CrossValidate, j.Lambda = "newton", false, 0.1
	fit := regression.NewTask(j, graph, log)
	config := coordinator.Config{Task: fit, Graph: graph, Patience: time.Duration(order.PatienceNanos), DropLost: order.DropLost}
	return Plan{Analysis: "fit", Config: config, Result: func() ([]byte, error) { return fmt.Append(nil, fit.Result().LeftOut), nil }}, nil
}

// bench is a hub of the sites a, b and c on the fake clock. Nothing runs until it is started.
type bench struct {
	*Hub
	t       *testing.T
	network *transport.Memory
	disk    *checkpointtest.MemoryDisk
	ctx     context.Context
	running sync.WaitGroup
}

func withHub(t *testing.T, dir string, scene func(*testing.T, *bench)) {
	synctest.Test(t, func(t *testing.T) {
		graph, err := NamedGraph("ring", []string{"a", "b", "c"}, 0)
		must(t, err)
		ctx, stop := context.WithCancel(t.Context())
		b := &bench{t: t, network: transport.NewMemory(), disk: &checkpointtest.MemoryDisk{}, ctx: ctx}
		b.Hub, err = Open(Config{
			Graph: graph, Planner: tinyPlanner{}, Dir: dir, Checkpoints: checkpoint.OnDisk(b.disk),
			Patience: agent.DefaultPatience, Keep: DefaultKeep, MaxQueued: 100, Log: zap.NewNop(),
		})
		must(t, err)
		defer b.Close()
		defer b.running.Wait()
		defer stop()
		scene(t, b)
	})
}

// quickDir prefers a file system in memory, since every job syncs the queue several times.
func quickDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "kedge-hub") //nolint:usetesting // t.TempDir takes no parent
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

const hubAddress = "hub:1"

func (b *bench) start(sites ...string) {
	listener, err := b.network.Listen(hubAddress, nil)
	must(b.t, err)
	b.running.Go(func() { b.Run(b.ctx, listener) })
	for _, id := range sites {
		b.startSite(id)
	}
	synctest.Wait()
}

func (b *bench) startSite(id string) (stop func()) {
	data := generate.Regression{Loss: "squared", Agents: 1, Rows: 10, Columns: 2, Seed: uint64(id[0])}.Data()
	ctx, stop := context.WithCancel(b.ctx)
	b.running.Go(func() {
		_ = agent.Run(ctx, agent.Config{ // a site that ends is missed by the next job
			ID: id, Coordinator: hubAddress, Network: b.network, Log: zap.NewNop(), Stay: true,
			Store:  checkpoint.OnDisk(&checkpointtest.MemoryDisk{}),
			Worker: regression.NewSite(dataset.Memory("rows", data.Columns, data.Sites[0]), memory.NewBudget()),
		})
	})
	return stop
}

var ada = Caller{Analyst: "ada"}

func (b *bench) submit(caller Caller, order *kedgev1.SubmitJobRequest) *kedgev1.SubmitJobResponse {
	b.t.Helper()
	if order.Id == "" {
		order.Id = wire.NewRun()
	}
	response, err := b.Submit(caller, order)
	must(b.t, err)
	return response
}

func (b *bench) await(id string) (last *kedgev1.Job) {
	b.t.Helper()
	must(b.t, b.Watch(b.ctx, Caller{Operator: true}, id, 0, func(snapshot *kedgev1.WatchJobResponse) error {
		last = snapshot.Job
		return nil
	}))
	return last
}

// wantEnd waits for a job, which must end that long after its submission, give or take a second.
func (b *bench) wantEnd(id, state string, after time.Duration, words string) {
	b.t.Helper()
	j := b.await(id)
	took := time.Duration(j.Ended - j.Submitted)
	if j.State != state || (took-after).Abs() > time.Second || !strings.Contains(j.Trouble.GetMessage(), words) {
		b.t.Errorf("after %s the job is %v; want it %s after %s, saying %q", took, j, state, after, words)
	}
}

func (b *bench) file(id string, file kedgev1.JobFile) string {
	b.t.Helper()
	content, err := b.Fetch(Caller{Operator: true}, id, file)
	must(b.t, err)
	defer content.Close()
	text, err := io.ReadAll(content)
	must(b.t, err)
	return string(text)
}
