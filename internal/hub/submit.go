package hub

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	mostOrderBytes = 8 << 20
	// attendedWait is how long a job for which someone waits may be held up. An idle agent calls twice in that time.
	attendedWait = 10 * time.Second
)

// ErrNoRoom marks a job that is sound, but that the hub cannot take now.
var ErrNoRoom = errors.New("no room")

// Caller is who is asking. The zero value is the one analyst of a hub without TLS.
type Caller struct {
	Analyst     string
	Certificate *x509.Certificate
	// Operator reaches everyone's jobs, and has none.
	Operator bool
}

func (c Caller) reaches(r record) bool { return r.ID != "" && (c.Operator || c.Analyst == r.Analyst) }

// Submit returns once the job is on disk. An id that the caller has used before is the same job.
func (h *Hub) Submit(caller Caller, order *kedgev1.SubmitJobRequest) (*kedgev1.SubmitJobResponse, error) {
	if caller.Operator {
		return nil, fault.Input("only an analyst can submit a job; give --tls a bundle from `kedge certs add --analysts NAME`")
	}
	order = proto.CloneOf(order)
	r, err := h.settle(order)
	if err != nil {
		return nil, err
	}
	r.Analyst = caller.Analyst
	if caller.Certificate != nil {
		r.Certificate = caller.Certificate.Raw
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	switch earlier, err := h.recordOf(r.ID); {
	case err != nil:
		return nil, err
	case caller.reaches(earlier):
		return &kedgev1.SubmitJobResponse{Job: earlier.public()}, nil
	case earlier.ID != "":
		return nil, fault.Input("the id %s is taken; choose another, at random", r.ID)
	}
	j, err := h.enqueue(r, order)
	if err != nil {
		return nil, err
	}
	return &kedgev1.SubmitJobResponse{Job: j.public(), Log: j.journal.all()}, nil
}

func (h *Hub) enqueue(r record, order *kedgev1.SubmitJobRequest) (*job, error) {
	unfinished, own := 0, 0
	for _, other := range h.live {
		if !other.ended() {
			unfinished++
		}
		if !other.ended() && other.Analyst == r.Analyst {
			own++
		}
	}
	if own >= h.MaxQueued {
		return nil, fault.Mark(ErrNoRoom, fmt.Errorf("the queue is full: you have %s, which is the hub's --max-queued; "+
			"wait for some to end, or cancel some with `kedge jobs cancel`", words.Count(own, "unfinished job")))
	}
	h.lastSubmitted = max(time.Now().UnixNano(), h.lastSubmitted+1)
	r.Submitted = h.lastSubmitted
	err := h.store.checkRoom()
	if err == nil {
		err = h.store.update(func(t transaction) error { return t.putOrder(r, order) })
	}
	if err != nil {
		h.Log.Error("cannot store a job", zap.Error(err))
		return nil, fault.Mark(ErrNoRoom, fmt.Errorf("the job was not accepted: %w", explainDisk(err)))
	}
	j := h.newJob(r)
	h.queue, h.live[r.ID] = append(h.queue, j), j
	h.Log.Info("accepted a job", zap.String("job", r.ID), zap.String("analyst", r.Analyst), zap.String("analysis", r.Analysis))
	if unfinished > 0 {
		j.log.Info("queued; the hub has " + words.Count(unfinished, "other job") + ", and analysts take turns")
	}
	if away := h.attendanceOf(j).away; len(away) > 0 {
		j.log.Warn(fmt.Sprintf("%s; the job waits for up to %s", h.describeAbsence(away), r.StartWait))
	}
	h.nudge()
	return j, nil
}

func explainDisk(err error) error {
	if atomicfile.DiskFull(err) {
		return fault.Mark(err, errors.New("the hub's disk is full; its operator must free some space, or lower --keep"))
	}
	return fmt.Errorf("the hub cannot write to its disk: %w", err)
}

func checkSize(order *kedgev1.SubmitJobRequest) error {
	if size := proto.Size(order); size > mostOrderBytes {
		return fault.Input("the job takes %s, and a hub accepts up to %s; leave out --start, or shorten its lists",
			memory.Format(int64(size)), memory.Format(mostOrderBytes))
	}
	return nil
}

// settle refuses a faulty order, and writes into a sound one all that depends on the hub's settings,
// so that it stays the same job if the hub starts again with others.
func (h *Hub) settle(order *kedgev1.SubmitJobRequest) (_ record, err error) {
	defer h.contain(order.Id, &err)
	if err := checkSize(order); err != nil {
		return record{}, err
	}
	if !wire.ValidRun(order.Id) {
		return record{}, fault.Input("a job's id is 1 to 32 of a-z and 0-9")
	}
	graph, err := h.graphFor(order)
	if err != nil {
		return record{}, fault.Mark(fault.ErrBadInput, err)
	}
	r := record{ID: order.Id, State: Queued, Sites: graph.Names(), Patience: cmp.Or(time.Duration(order.PatienceNanos), h.Patience)}
	r.StartWait = r.Patience
	if order.Attended && order.PatienceNanos == 0 {
		r.StartWait = min(r.Patience, attendedWait)
	}
	order.Sites, order.Graph, order.Edges, order.PatienceNanos = graph.Names(), "", EdgesOf(graph), int64(r.Patience)
	plan, err := h.Planner.Plan(order, graph, zap.NewNop())
	r.Analysis = plan.Analysis
	return r, fault.Mark(fault.ErrBadInput, err)
}

func (h *Hub) graphFor(order *kedgev1.SubmitJobRequest) (*mixing.Graph, error) {
	sites := order.Sites
	if len(sites) == 0 {
		sites = h.Graph.Names()
	}
	if err := h.checkSites(sites); err != nil {
		return nil, err
	}
	switch name := cmp.Or(order.Graph, h.GraphName); {
	case len(order.Edges) > 0:
		return join(sites, order.Edges)
	case name != "":
		return NamedGraph(name, sites, order.Seed)
	}
	var others []int
	for i, id := range h.Graph.Names() {
		if !slices.Contains(sites, id) {
			others = append(others, i)
		}
	}
	return h.Graph.Without(others), nil
}

func (h *Hub) checkSites(sites []string) error {
	for i, id := range sites {
		if !slices.Contains(h.Graph.Names(), id) {
			return fault.Input("the hub has no site %q; it has %s", wire.Printable(id), words.Sites(h.Graph.Names()))
		}
		if slices.Contains(sites[:i], id) {
			return fault.Input("--sites has %q twice; give each site once", id)
		}
	}
	return nil
}

// NamedGraph joins sites, in their order, by one of mixing's graphs.
func NamedGraph(name string, sites []string, seed uint64) (*mixing.Graph, error) {
	if !slices.Contains(mixing.Names(), name) {
		return nil, fault.Input("there is no graph named %q; choose one of %s", wire.Printable(name), strings.Join(mixing.Names(), ", "))
	}
	numbered, err := mixing.Named(name, len(sites), seed)
	if err != nil {
		return nil, err
	}
	return mixing.New(sites, numbered.Edges())
}

// EdgesOf lists a graph's edges as an order has them.
func EdgesOf(graph *mixing.Graph) (ends []int32) {
	for _, edge := range graph.Edges() {
		ends = append(ends, int32(edge[0]), int32(edge[1]))
	}
	return ends
}

func join(sites []string, ends []int32) (*mixing.Graph, error) {
	if len(ends)%2 != 0 {
		return nil, errors.New("the last edge has only one end")
	}
	var edges [][2]int
	for pair := range slices.Chunk(ends, 2) {
		edges = append(edges, [2]int{int(pair[0]), int(pair[1])})
	}
	return mixing.New(sites, edges)
}
