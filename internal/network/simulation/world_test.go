package simulation

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/checkpoint/checkpointtest"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/regression/report"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // the heap is tiny, so collections would take a third of the time
	goleak.VerifyTestMain(m)
}

const hubAddress = "coordinator:1"

// world is a network of hosts inside one synctest bubble.
type world struct {
	problem
	t     *testing.T
	hub   *host
	sites []*host

	// These are set before run.
	every     int
	patience  time.Duration
	dropLost  bool
	minSites  int
	latency   time.Duration
	seed      uint64
	tracePath string
	// tooLarge is the kind of frame, if any, that no link will send.
	tooLarge string
	// tamper, if set, sees each frame as it arrives and returns what arrives instead.
	tamper func(from, to *host, frame *kedgev1.Frame) []*kedgev1.Frame

	memory  *transport.Memory
	log     *zap.Logger
	logs    *observer.ObservedLogs
	began   time.Time
	running sync.WaitGroup

	mu     sync.Mutex
	hosts  map[string]*host
	routes map[[2]*host]*route
	cables []*cable
	// models holds every result that was delivered.
	models []*report.Result
	// routeOf holds the last word on each edge, as in "0–1".
	routeOf map[string]string
	// lateFault tells that a fault fell after the last epoch began.
	lateFault bool
}

// simulate runs a scene on the fake clock, in a world whose hosts have empty state directories.
func simulate(t *testing.T, p problem, scene func(*testing.T, *world)) {
	t.Helper()
	tracePath := filepath.Join(quickTempDir(t), "trace.csv")
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		w := &world{
			problem: p, t: t, every: 5, patience: agent.DefaultPatience, latency: time.Millisecond, tracePath: tracePath,
			memory: transport.NewMemory(), log: zap.New(core), logs: logs, began: time.Now(),
			hosts: map[string]*host{}, routes: map[[2]*host]*route{},
		}
		w.hub = w.addHost("coordinator")
		for i, id := range p.graph.Names() {
			w.sites = append(w.sites, w.addSite("site-"+id, id, dataset.Memory("rows of "+id, p.data.Columns, p.data.Sites[i])))
		}
		t.Cleanup(func() {
			if t.Failed() {
				t.Logf("%s\n%s", p, w.story())
			}
		})
		scene(t, w)
	})
}

// quickTempDir prefers a file system in memory, since every checkpoint syncs the trace.
func quickTempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "kedge-simulation") //nolint:usetesting // t.TempDir takes no parent
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (w *world) addHost(name string) *host {
	h := &host{world: w, name: name, disk: &checkpointtest.MemoryDisk{}, counts: map[string]int{}, cues: map[cue][]func(){}}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hosts[name] = h
	return h
}

func (w *world) addSite(name, id string, data dataset.Source) *host {
	h := w.addHost(name)
	h.id, h.data = id, data
	return h
}

func (w *world) everyone() []*host { return append([]*host{w.hub}, w.sites...) }

func (w *world) removeStateDirs() {
	for _, h := range w.everyone() {
		h.disk = nil
	}
}

// run starts everyone and waits until all have ended for good.
func (w *world) run() {
	for _, h := range w.everyone() {
		h.start(0)
	}
	w.running.Wait()
}

// story returns the logs of all hosts, with the faults among them.
func (w *world) story() string {
	var story strings.Builder
	for _, e := range w.logs.All() {
		fmt.Fprintf(&story, "%12s %-11s %s %v\n", e.Time.Sub(w.began).Round(time.Microsecond), e.LoggerName, e.Message, e.ContextMap())
	}
	return story.String()
}

func (w *world) trace() string {
	text, _ := os.ReadFile(w.tracePath) // a missing trace is an empty one
	return string(text)
}

// outcome is what an undisturbed run gave.
type outcome struct {
	result *report.Result
	trace  string
	// frames counts what each host sent and received, in the order of everyone.
	frames []int
}

// undisturbed runs p with no fault and no checkpoint.
func undisturbed(t *testing.T, p problem) (o outcome) {
	t.Helper()
	simulate(t, p, func(t *testing.T, w *world) {
		w.removeStateDirs()
		w.latency = 0
		w.run()
		for _, h := range w.everyone() {
			if h.err != nil {
				t.Fatalf("without any fault, %s fails: %v", h.name, h.err)
			}
			o.frames = append(o.frames, h.counts[anyFrame])
		}
		o.result, o.trace = w.models[0], w.trace()
	})
	return o
}

// wantModel checks that there is a model, and that it and the trace are the undisturbed ones.
func (w *world) wantModel(want outcome) {
	w.t.Helper()
	if len(w.models) == 0 {
		w.t.Fatalf("no model: %v", w.hub.err)
	}
	for _, model := range w.models {
		if bits(model) != bits(want.result) {
			w.t.Fatalf("the model differs:\n got %s\nwant %s", bits(model), bits(want.result))
		}
	}
	if got := w.trace(); got != want.trace {
		w.t.Fatalf("the trace differs: it has %d lines for %d", strings.Count(got, "\n"), strings.Count(want.trace, "\n"))
	}
}

// wantSuccess also checks that everyone ended well.
func (w *world) wantSuccess(want outcome) {
	w.t.Helper()
	w.wantModel(want)
	for _, h := range w.everyone() {
		if h.err != nil {
			w.t.Errorf("%s: %v", h.name, h.err)
		}
	}
}

// wantFailure checks that there is no model, and that everyone ended with the cause.
func (w *world) wantFailure(kind error, words ...string) {
	w.t.Helper()
	if len(w.models) > 0 {
		w.t.Error("a model was written")
	}
	for _, h := range w.everyone() {
		h.wantError(kind, words...)
	}
}

func (w *world) wantLog(words ...string) {
	w.t.Helper()
	for _, word := range words {
		if !strings.Contains(w.story(), word) {
			w.t.Errorf("nobody logged %q", word)
		}
	}
}

func (w *world) wantNoLog(words ...string) {
	w.t.Helper()
	story := w.story()
	for _, word := range words {
		if strings.Contains(story, word) {
			w.t.Errorf("somebody logged %q", word)
		}
	}
}
