// Package hub is a coordinator that outlives its jobs. It keeps a queue on disk and
// the sites in a lobby, and takes one job at a time through the coordinator's epochs
// and checkpoints. What a job computes is the business of its [Planner].
//
// A job is on disk before it is acknowledged, and its result before anyone hears of
// it. The checkpoints always belong to the job that the store calls current, so after
// a crash at any point that job is simply run again.
package hub

import (
	"context"
	"crypto/x509"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/network/lobby"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// The usual values of Keep and MaxQueued.
const (
	DefaultKeep      = 30 * 24 * time.Hour
	DefaultMaxQueued = 1000
)

// Config sets a hub up.
type Config struct {
	// Graph names the sites and joins them. GraphName is empty unless it is a named one, which then also joins any part of them.
	Graph     *mixing.Graph
	GraphName string
	Planner   Planner
	// Dir holds the queue, the results and the traces. Checkpoints holds the state of the current job.
	Dir         string
	Checkpoints *checkpoint.Store
	// Patience is a job's, unless it has its own.
	Patience time.Duration
	// Keep is how long a job stays after its end.
	Keep time.Duration
	// MaxQueued bounds each analyst's unfinished jobs. One bound for all would let one analyst shut the others out.
	MaxQueued int
	// CheckRevoked, if set, fails for a certificate whose jobs must go.
	CheckRevoked func(*x509.Certificate) error
	Log          *zap.Logger
}

// Planner gives requests their meaning.
type Planner interface {
	// Complete fills in what a request has left to the hub, given each site's abilities. It is called once for a job.
	Complete(request []byte, abilities map[string][]string, log *zap.Logger) ([]byte, error)
	// Plan refuses a faulty request. The hub also calls it just for that.
	Plan(order *kedgev1.SubmitJobRequest, graph *mixing.Graph, log *zap.Logger) (Plan, error)
}

// Plan is a job that is ready to run.
type Plan struct {
	Analysis string
	// Config lacks the network and the state.
	Config coordinator.Config
	// Result follows the task's Deliver. A result may come together with fault.ErrNotConverged.
	Result func() ([]byte, error)
}

// Hub is a queue of jobs, and the sites on which they run.
type Hub struct {
	Config
	store *store
	lobby *lobby.Lobby
	// wake tells the scheduler that a job or a site has come. stopped is closed when it has ended.
	wake, stopped chan struct{}

	// mu guards the fields below and those of every job. It is held while the store is written, so the two agree.
	mu sync.Mutex
	// queue holds the jobs that have not started, the oldest first.
	queue []*job
	// current is the job to which the checkpoints belong, or nil.
	current *job
	// live holds those, and any job whose end could not be stored yet.
	live map[string]*job
	// turn counts the jobs that have started, and lastTurn has each analyst's latest.
	turn     int
	lastTurn map[string]int
	// lastSubmitted keeps the times of submission distinct and in order.
	lastSubmitted int64
}

// Open reads the queue, which the hub then has to itself until Close.
func Open(config Config) (*Hub, error) {
	s, err := openStore(config.Dir)
	if err != nil {
		return nil, err
	}
	h := &Hub{
		Config: config, store: s, wake: make(chan struct{}, 1), stopped: make(chan struct{}),
		live: map[string]*job{}, lastTurn: map[string]int{},
	}
	h.lobby = lobby.New(lobby.Config{Sites: config.Graph.Names(), Patience: config.Patience, Log: config.Log, Arrived: h.nudge})
	if err := h.reload(); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return h, nil
}

func (h *Hub) reload() error {
	records, err := h.store.records()
	if err != nil {
		return err
	}
	current, err := h.store.current()
	if err != nil {
		return err
	}
	for _, r := range records {
		h.lastSubmitted = r.Submitted
		if r.ended() && r.ID != current {
			continue
		}
		// After a power cut the sites take a while to notice, and that is not their absence.
		r.StartWait = r.Patience
		if r.ID != current { // It may have been running, if the disk had no room for its end.
			r.State = Queued
		}
		j := h.newJob(r)
		h.live[r.ID] = j
		if r.ID == current {
			h.current = j
		} else {
			h.queue = append(h.queue, j)
		}
	}
	return nil
}

// Close follows Run.
func (h *Hub) Close() error { return h.store.close() }

// Run serves the sites that call listener, and closes it when ctx ends. The current job then takes a last checkpoint.
func (h *Hub) Run(ctx context.Context, listener transport.Listener) {
	closeLobby := h.lobby.Open(listener)
	defer closeLobby()
	defer close(h.stopped)
	var upkeep sync.WaitGroup
	defer upkeep.Wait()
	upkeep.Go(func() { h.keepTidy(ctx) })
	for j := h.awaitTurn(ctx); j != nil; j = h.awaitTurn(ctx) {
		h.run(ctx, j)
	}
}

func (h *Hub) nudge() {
	select {
	case h.wake <- struct{}{}:
	default:
	}
}

// Status is for the status service. Any bundle of the network may ask that, so it tells nothing of a job.
func (h *Hub) Status() *kedgev1.Status {
	status := &kedgev1.Status{Stage: "idle", Sites: h.siteStates(h.Graph.Names())}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.current != nil {
		status.Stage = "busy"
	}
	return status
}

func (h *Hub) siteStates(ids []string) (states []*kedgev1.SiteStatus) {
	for _, id := range ids {
		p := h.lobby.Presence(id)
		site := &kedgev1.SiteStatus{Id: id, State: "lost", Version: wire.Printable(p.Hello.GetVersion())}
		switch {
		case p.Hello == nil:
			site.State = "missing"
		case p.Connected || returning(p):
			site.State = "connected"
		}
		if wire.Listens(p.Hello.GetAddress()) {
			site.Address = p.Hello.Address
		}
		states = append(states, site)
	}
	return states
}
