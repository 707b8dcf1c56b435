package coordinator

import (
	"cmp"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// The stages of a run, beside those of its task.
const (
	stageWaiting    = "waiting"
	stagePreparing  = "preparing"
	stageRecovering = "recovering"
	stageDone       = "done"
)

// monitor tells the outside world where the run is.
type monitor struct {
	// status belongs to the coordinator's goroutine; published is a recent copy for all others.
	status    *kedgev1.Status
	published atomic.Pointer[kedgev1.Status]
	progress  func(*kedgev1.Status)
	// began is when the sites were first all present.
	began time.Time
	// arrivalReported is when reportArrival last did.
	arrivalReported time.Time
	// reached is the round that free-running peers had got to before this epoch. They do not go back.
	reached int64
}

func newMonitor(graph *mixing.Graph, progress func(*kedgev1.Status)) *monitor {
	m := &monitor{status: &kedgev1.Status{Stage: stageWaiting}, progress: progress}
	for _, id := range graph.Names() {
		m.status.Sites = append(m.status.Sites, &kedgev1.SiteStatus{Id: id, State: stateMissing})
	}
	m.showGraph(graph)
	m.publish()
	m.report()
	return m
}

// showGraph records the edges of a graph on some or all of the sites.
func (m *monitor) showGraph(graph *mixing.Graph) {
	position := map[string]int32{}
	for i, site := range m.status.Sites {
		position[site.Id] = int32(i)
	}
	for i, id := range graph.Names() {
		site := m.status.Sites[position[id]]
		// An edge keeps its route until it is tried again.
		known := map[int32]string{}
		for k, j := range site.Neighbours {
			known[j] = site.Routes[k]
		}
		site.Neighbours, site.Routes = nil, nil
		for _, j := range graph.Neighbours(i) {
			other := position[graph.Names()[j]]
			site.Neighbours, site.Routes = append(site.Neighbours, other), append(site.Routes, cmp.Or(known[other], routeUntried))
		}
	}
}

func (m *monitor) snapshot() *kedgev1.Status { return m.published.Load() }

func (m *monitor) publish() {
	m.stamp()
	m.published.Store(proto.CloneOf(m.status))
}

func (m *monitor) report() {
	if m.progress != nil {
		m.stamp()
		m.progress(m.status)
	}
}

// reportArrival is report for a site that has come or gone. A report lists every site, so
// in a large network it comes only now and then, or joining would take quadratic time.
func (m *monitor) reportArrival() {
	const largeNetwork = 200
	if len(m.status.Sites) < largeNetwork || time.Since(m.arrivalReported) >= tickInterval {
		m.report()
		m.arrivalReported = time.Now()
	}
}

func (m *monitor) stamp() {
	if !m.began.IsZero() && m.status.Stage != stageDone {
		m.status.ElapsedNanos = int64(time.Since(m.began))
	}
}

func (m *monitor) enter(stage string) {
	if m.began.IsZero() {
		m.began = time.Now()
	}
	m.stamp()
	m.status.Stage, m.status.Restarted = stage, false
	m.publish()
	m.report()
}

func (m *monitor) recovering() {
	m.status.Recoveries++
	m.enter(stageRecovering)
}

func (m *monitor) finish(result *task.Outcome) {
	s := m.status
	s.Round, s.TreeSums, s.Optimality, s.Lambda = int64(result.Rounds), int64(result.TreeSums), result.Optimality, result.Lambda
	m.enter(stageDone)
}

// count adds what a site has done between two of its reports.
func (m *monitor) count(site *kedgev1.SiteStatus, before, now *kedgev1.Traffic) {
	sent := now.Sent - before.GetSent()
	site.BytesSent += sent
	site.BusyNanos += now.BusyNanos - before.GetBusyNanos()
	m.status.Bytes += sent
	m.status.BytesSaved += now.Saved - before.GetSaved()
}
