package simulation

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/network/relay"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func (p *process) Tunnel(ctx context.Context, via transport.Conn, id string, leads bool) (transport.Conn, error) {
	inner, err := p.memory.Tunnel(ctx, via, id, leads)
	p.mu.Lock()
	defer p.mu.Unlock()
	return &tunnel{Conn: inner, owner: p, peer: p.hosts["site-"+id]}, err
}

// tunnel lets the frames within a relayed edge be tampered with, like those of a cable.
type tunnel struct {
	transport.Conn
	owner   *process
	peer    *host
	arrived []*kedgev1.Frame
}

func (t *tunnel) Recv() (frame *kedgev1.Frame, err error) {
	for len(t.arrived) == 0 {
		if frame, err = t.Conn.Recv(); err != nil || t.owner.tamper == nil {
			return frame, err
		}
		t.arrived = t.owner.tamper(t.peer, t.owner.host, frame)
	}
	frame, t.arrived = t.arrived[0], t.arrived[1:]
	return frame, nil
}

// block puts a firewall between two sites.
func (w *world) block(i, j int) {
	w.route(w.sites[i], w.sites[j]).blocked, w.route(w.sites[j], w.sites[i]).blocked = true, true
}

// makeOld has the coordinator hear from these sites only what a release without the relay says.
func (w *world) makeOld(old ...*host) {
	w.watch(func(from, _ *host, frame *kedgev1.Frame) {
		switch hello := frame.GetHello(); {
		case !slices.Contains(old, from):
		case hello != nil:
			hello.Abilities = slices.DeleteFunc(hello.Abilities, func(ability string) bool { return ability == relay.Ability })
		case frame.GetEdges() != nil:
			frame.Body = nil
		case frame.GetTrouble() != nil:
			frame.GetTrouble().Message = strings.ReplaceAll(frame.GetTrouble().Message, " (it accepts no", " at  (it accepts no")
		}
	})
}

func (p *process) observe(status *kedgev1.Status) {
	if status.Stage != "recovering" && status.Stage != "done" {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.routeOf = map[string]string{}
	for i, site := range status.Sites {
		for k, j := range site.Neighbours {
			if i < int(j) {
				p.routeOf[site.Id+"–"+status.Sites[j].Id] = site.Routes[k]
			}
		}
	}
}

func (w *world) wantRoutes(want string) {
	w.t.Helper()
	var got []string
	for _, edge := range slices.Sorted(maps.Keys(w.routeOf)) {
		got = append(got, edge+" "+w.routeOf[edge])
	}
	if strings.Join(got, ", ") != want {
		w.t.Errorf("the routes are %q, want %s", got, want)
	}
}

func (w *world) dialOnly(sites ...int) {
	for _, i := range sites {
		w.sites[i].dialsOnly = true
	}
}

func TestEachEdgeTakesTheBestRouteInTime(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	for name, c := range map[string]struct {
		arrange func(*world)
		routes  string
		// limit is the time from the last survey until every site has linked up, with 50 ms round trips.
		limit time.Duration
	}{
		"nobody listens": {func(w *world) { w.dialOnly(0, 1, 2, 3) }, "0–1 relayed, 0–3 relayed, 1–2 relayed, 2–3 relayed", time.Second},
		"one listens":    {func(w *world) { w.dialOnly(0, 1, 2) }, "0–1 relayed, 0–3 direct, 1–2 relayed, 2–3 direct", time.Second},
		"a firewall":     {func(w *world) { w.block(1, 2) }, "0–1 direct, 0–3 direct, 1–2 relayed, 2–3 direct", 3 * time.Second},
		"a firewall and a site that does not listen": {
			func(w *world) { w.dialOnly(0); w.block(0, 1) }, "0–1 relayed, 0–3 direct, 1–2 direct, 2–3 direct", 3 * time.Second,
		},
		"a direct call that is slower than the relay": {
			func(w *world) {
				w.route(w.sites[2], w.sites[1]).blocked, w.route(w.sites[1], w.sites[2]).stall = true, 1700*time.Millisecond
			},
			"0–1 direct, 0–3 direct, 1–2 direct, 2–3 direct", 3 * time.Second,
		},
		"old sites that can be called": {
			func(w *world) { w.dialOnly(0, 1); w.makeOld(w.sites[2], w.sites[3]) }, "0–1 relayed, 0–3 direct, 1–2 direct, 2–3 direct", time.Second,
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, p, func(t *testing.T, w *world) {
				var asked time.Time
				var took time.Duration
				w.latency = 50 * time.Millisecond
				w.hub.at("Survey", len(w.sites), func() { asked = time.Now() })
				w.hub.at("Answer", len(w.sites), func() { took = time.Since(asked) })
				c.arrange(w)
				w.run()
				w.wantSuccess(want)
				w.wantRoutes(c.routes)
				w.wantNoLog("recovering", "refused")
				if took == 0 || took > c.limit {
					t.Errorf("linking took %s", took)
				}
			})
		})
	}
}

func TestALayoutThatIsSlowToReachOneSiteBlocksNoEdge(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.dialOnly(0, 1)
		w.sites[1].at("Layout", 1, func() { time.Sleep(time.Minute) })
		w.run()
		w.wantSuccess(want)
		w.wantNoLog("recovering", "blocked")
	})
}

func TestAnEdgeThatIsCutInMidRunMovesToTheRelay(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.sites[1].atRound(9, func() { w.cut(w.sites[1], w.sites[2], time.Hour) })
		w.run()
		w.wantSuccess(want)
		w.wantLog("resuming from", "relayed:1–2")
	})
}

func TestAnEdgeThatNeedsTheRelayAtAnOldSiteIsRefusedByName(t *testing.T) {
	simulate(t, ringOfFour(t), func(t *testing.T, w *world) {
		w.dialOnly(1)
		w.block(1, 2)
		w.makeOld(w.sites[2])
		w.run()
		w.wantFailure(fault.ErrBadInput, "site 1 accepts no connections", "upgrade kedge at site 2")
		if took := w.hub.ended.Sub(w.began); took > transport.Silence {
			t.Errorf("it took %s", took)
		}
	})
}

func TestAnEdgeToAnOldSiteThatOnceWorkedIsWaitedFor(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.dialOnly(1)
		w.makeOld(w.sites[2])
		w.sites[1].atRound(7, func() { w.cut(w.sites[1], w.sites[2], time.Minute) })
		w.run()
		w.wantSuccess(want)
		w.wantLog("the edge 1–2 is blocked")
	})
}

func TestSeveralBlockedEdgesAreToldApart(t *testing.T) {
	simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
		w.patience = time.Second
		w.block(0, 1)
		w.block(1, 2)
		w.makeOld(w.sites...)
		w.run()
		w.wantLog("the edges to sites 0, 2 are blocked: (1) site 1 cannot reach site 0 at", "; (2) site 1 cannot reach site 2 at")
	})
}

func TestAFrameOverTheLimitEndsTheRunAsARefusal(t *testing.T) {
	for _, kind := range []string{"Layout", "Survey", "Iterate", "Partial"} {
		simulate(t, ringOfFour(t), func(t *testing.T, w *world) {
			w.tooLarge = kind
			w.run()
			w.wantFailure(fault.ErrBadInput, errTooLarge.Error())
			if w.wantNoLog("recovering"); errors.Is(w.hub.err, fault.ErrLink) {
				t.Errorf("%s: %v is taken for a broken link", kind, w.hub.err)
			}
		})
	}
}

var errTooLarge = fault.Mark(transport.ErrTooLarge, fault.Input("it exceeds the limit"))
