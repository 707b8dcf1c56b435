package simulation

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/checkpoint/checkpointtest"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/memory"
)

// The events that a host counts, besides each kind of frame by its name, such as "Save".
const (
	anyFrame = "frame"
	diskStep = "disk"
)

// forever is the downtime of a process that nobody starts again.
const forever time.Duration = -1

var (
	errKilled = errors.New("killed")
	budget    = memory.NewBudget()
)

// host is a machine with a supervisor, which starts its process again after a fault.
type host struct {
	*world
	name, id string
	data     dataset.Source
	// dialsOnly is a site without --listen.
	dialsOnly bool
	stays     bool
	policy    policy.Policy
	// service is set on a coordinator that is a hub.
	service *service
	// kept holds the models that a staying site was given. The world's mutex guards it.
	kept []string
	// disk is nil on a host without a state directory. diskError fails its writes.
	disk      *checkpointtest.MemoryDisk
	diskError error
	// err is what its last process ended with, at the time ended.
	err   error
	ended time.Time

	// The world's mutex guards these.
	process *process
	counts  map[string]int
	cues    map[cue][]func()
}

// cue is the nth time that an event happens at a host. It does not depend on the clock.
type cue struct {
	event string
	n     int
}

// process is one life of a host's program, and its transport.Network.
type process struct {
	*host
	cancel context.CancelFunc
	dead   atomic.Bool

	// The world's mutex guards these.
	listener transport.Listener
	downtime time.Duration
	// aftermath is done to the host once the process has gone.
	aftermath []func()
}

// at has action run just before the nth event, on the goroutine that causes it.
func (h *host) at(event string, n int, action func()) {
	h.cues[cue{event, n}] = append(h.cues[cue{event, n}], action)
}

func (p *process) note(event string) {
	if p.dead.Load() {
		return
	}
	p.mu.Lock()
	p.counts[event]++
	actions := p.cues[cue{event, p.counts[event]}]
	if event == "Start" && p.host == p.hub && len(p.models) == 0 {
		p.lateFault = false
	}
	p.mu.Unlock()
	for _, action := range actions {
		action()
	}
}

func (h *host) start(delay time.Duration) {
	h.running.Go(func() {
		for delay != forever {
			time.Sleep(delay)
			delay = h.live()
		}
	})
}

// live runs one process, and returns how long until the next.
func (h *host) live() time.Duration {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	p := &process{host: h, cancel: cancel, downtime: forever}
	h.mu.Lock()
	h.process = p
	h.mu.Unlock()
	err := p.main(ctx)
	h.mu.Lock()
	h.process, h.lateFault = nil, h.lateFault || ctx.Err() != nil
	h.mu.Unlock()
	if p.dead.Load() {
		err = errKilled
	}
	h.err, h.ended = err, time.Now()
	h.log.Named(h.name).Info("ends", zap.Error(err))
	for _, action := range p.aftermath {
		action()
	}
	return p.downtime
}

func (p *process) main(ctx context.Context) error {
	var store *checkpoint.Store
	if p.disk != nil {
		p.disk.SetHook(p.useDisk)
		defer p.disk.SetHook(nil)
		store = checkpoint.OnDisk(p.disk)
	}
	alive := zap.LevelEnablerFunc(func(level zapcore.Level) bool { return level >= zap.InfoLevel && !p.dead.Load() })
	log := p.log.Named(p.name).WithOptions(zap.IncreaseLevel(alive))
	if p.service != nil {
		return p.serve(ctx, store, log)
	}
	if p.host != p.hub {
		listen := p.name + ":0"
		if p.dialsOnly {
			listen = ""
		}
		config := agent.Config{
			ID: p.id, Coordinator: hubAddress, Listen: listen, Worker: regression.NewGuarded(currentData{p.host}, budget, p.policy, log),
			Network: p, Store: store, Log: log, Stay: p.stays, Policy: p.policy,
		}
		if p.stays {
			config.KeepModel = p.keep
		}
		return agent.Run(ctx, config)
	}
	fit := regression.NewTask(p.job, p.graph, log)
	fit.OnResult = p.deliver
	return coordinator.Run(ctx, coordinator.Config{
		Task: fit, Graph: p.graph, Listen: hubAddress, Remote: true, Network: p, Progress: p.observe, Store: store, CheckpointEvery: p.every,
		Patience: p.patience, DropLost: p.dropLost, MinSites: p.minSites, TracePath: p.tracePath, Log: log,
		Model: func() ([]byte, error) { return []byte(bits(fit.Result())), nil },
	})
}

// currentData is a host's file, which may be replaced while its process runs.
type currentData struct{ host *host }

func (d currentData) Name() string                   { return d.source().Name() }
func (d currentData) Open() (*dataset.Reader, error) { return d.source().Open() }

func (d currentData) source() dataset.Source {
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	return d.host.data
}

func (p *process) keep(_ string, model []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.kept = append(p.kept, string(model))
	return nil
}

func (p *process) useDisk(step checkpointtest.Step) error {
	if p.note(diskStep); p.dead.Load() {
		return errKilled
	}
	if step.Op == "write" {
		return p.diskError
	}
	return nil
}

func (p *process) deliver(result *report.Result) error {
	if p.note("Deliver"); p.dead.Load() {
		return errKilled
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.models = append(p.models, result)
	return nil
}

// strike picks the host's process, if it has one, for a fault that ends it.
// The caller holds the world's mutex.
func (h *host) strike(fault string, downtime time.Duration, aftermath []func()) *process {
	p := h.process
	if p == nil || p.dead.Load() {
		return nil
	}
	h.log.Named(h.name).Info("FAULT: "+fault, zap.Duration("downtime", downtime))
	h.lateFault, p.downtime, p.aftermath = true, downtime, append(p.aftermath, aftermath...)
	return p
}

// interrupt is Ctrl-C.
func (h *host) interrupt(downtime time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if p := h.strike("interrupt", downtime, nil); p != nil {
		p.cancel()
	}
}

// kill is kill -9: the process sends and writes nothing more, and its peers see it hang up.
func (h *host) kill(downtime time.Duration, aftermath ...func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if p := h.strike("kill", downtime, aftermath); p != nil {
		p.die()
	}
}

// cutPower also loses what was not synced, and leaves the peers to find out by keepalive.
func (h *host) cutPower(downtime time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if p := h.strike("power cut", downtime, []func(){h.loseUnsynced}); p != nil {
		h.sever(func(a, b *host) bool { return a == h || b == h })
		p.die()
	}
}

// die lets the goroutines unwind, with every way out of the process shut.
func (p *process) die() {
	p.dead.Store(true)
	if p.service != nil {
		p.freezeQueue()
	} else if p.host == p.hub { // the trace is a real file, so undo what the unwinding adds
		trace := []byte(p.trace())
		p.aftermath = append(p.aftermath, func() { p.check(os.WriteFile(p.tracePath, trace, 0o600)) })
	}
	p.unplug()
	p.cancel()
}

func (h *host) check(err error) {
	if err != nil {
		h.t.Errorf("%s: %v", h.name, err)
	}
}

func (h *host) wantError(kind error, words ...string) {
	h.t.Helper()
	if h.err == nil || kind != nil && !errors.Is(h.err, kind) {
		h.t.Errorf("%s ends with %v, want an error of the kind %v", h.name, h.err, kind)
		return
	}
	for _, word := range words {
		if !strings.Contains(h.err.Error(), word) {
			h.t.Errorf("%s ends with %q, which lacks %q", h.name, h.err, word)
		}
	}
}
