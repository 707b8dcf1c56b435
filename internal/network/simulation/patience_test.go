package simulation

import (
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// wantEndAfter checks that everyone waited for the patience, and not much longer.
func (w *world) wantEndAfter(patience time.Duration, hosts ...*host) {
	w.t.Helper()
	for _, h := range hosts {
		if took := h.ended.Sub(w.began); took < patience || took > patience+2*transport.Silence {
			w.t.Errorf("%s ended after %s, with a patience of %s", h.name, took, patience)
		}
	}
}

func TestASlowSiteIsWaitedForAndNamed(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	for _, command := range []string{"Start", "Round", "Sum", "Save"} {
		simulate(t, p, func(_ *testing.T, w *world) {
			w.sites[2].at(command, 1, func() { time.Sleep(w.patience - time.Second) })
			w.run()
			w.wantSuccess(want)
			w.wantLog("waiting for site 2, 5s so far")
			w.wantNoLog("recovering", "waiting for sites", "waiting for site 0")
		})
	}
}

func TestASiteThatNeverAnswersEndsTheRun(t *testing.T) {
	simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
		w.sites[2].atRound(7, func() { w.stall(w.sites[2], w.hub, time.Hour) })
		w.run()
		w.wantFailure(fault.ErrSiteLost, "no answer from site 2", "--patience")
		w.wantEndAfter(w.patience, w.everyone()...)
	})
}

func TestASiteThatStaysAwayEndsTheRun(t *testing.T) {
	for _, event := range []string{"Hello", "Round"} {
		simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
			w.patience = time.Minute
			w.sites[3].at(event, 1, func() { w.sites[3].cutPower(forever) })
			w.run()
			w.sites = w.sites[:3]
			w.wantFailure(fault.ErrSiteLost, "waited 1m0s in vain for site 3", "--on-lost drop")
			w.wantEndAfter(w.patience, w.everyone()...)
			w.wantLog("waiting for site 3")
		})
	}
}

func TestNoAgentOutlivesItsCoordinatorForEver(t *testing.T) {
	for _, event := range []string{"Start", "Round", "Save"} {
		simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
			w.patience = time.Minute
			w.sites[0].at(event, 1, func() { w.hub.cutPower(forever) })
			w.hub.at("Hello", 1, func() { w.stall(w.sites[0], w.hub, time.Second) })
			w.run()
			for _, site := range w.sites {
				site.wantError(fault.ErrSiteLost, "no coordinator at "+hubAddress+" for 1m0s")
			}
			w.wantEndAfter(w.patience, w.sites...)
		})
	}
}

func TestAnAgentWithoutAnyCoordinatorGivesUp(t *testing.T) {
	simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
		w.sites[0].live()
		w.sites[0].wantError(fault.ErrSiteLost, "no coordinator at", "connection refused")
		w.wantEndAfter(w.patience, w.sites[0])
	})
}

func TestEachLostSiteGetsTheWholePatience(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.dropLost = true
		w.sites[1].atRound(7, func() { w.sites[1].kill(w.patience - 5*time.Second) })
		w.sites[2].at("Start", 2, func() { w.sites[2].kill(time.Minute) })
		w.run()
		w.wantSuccess(want)
	})
}

func TestASiteThatKeepsCrashingEndsTheRun(t *testing.T) {
	for _, event := range []string{"Start", "Save"} { // before any round, and always at the same one
		simulate(t, ringOfFour(t), func(t *testing.T, w *world) {
			w.patience = 30 * time.Second
			for n := range 1000 {
				w.sites[1].at(event, n, func() { w.sites[1].kill(time.Second) })
			}
			w.run()
			w.hub.wantError(fault.ErrSiteLost, "without progress", "site 1")
			if took := w.hub.ended.Sub(w.began); took > 2*w.patience {
				t.Errorf("it took %s", took)
			}
		})
	}
}

func TestOneReachableEndOfAnEdgeSuffices(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		for _, caller := range w.everyone() { // nobody can call sites 0 and 2
			w.route(caller, w.sites[0]).blocked, w.route(caller, w.sites[2]).blocked = true, true
		}
		w.run()
		w.wantSuccess(want)
		w.wantNoLog("recovering")
	})
}

func TestABlockedLinkIsNamedBeforeTheFirstRound(t *testing.T) {
	simulate(t, ringOfFour(t), func(t *testing.T, w *world) {
		w.patience = time.Minute
		w.block(1, 2)
		w.makeOld(w.sites[2])
		w.run()
		w.wantFailure(fault.ErrSiteLost, "cannot reach", "too old for the relay", "--advertise")
		w.wantRoutes("0–1 direct, 0–3 direct, 1–2 blocked, 2–3 direct")
		w.wantEndAfter(w.patience, w.everyone()...)
		named := regexp.MustCompile(`site 1 cannot reach site 2 at site-2:\d+|site 2 cannot reach site 1 at site-1:\d+`)
		if !named.MatchString(w.hub.err.Error()) || w.hub.counts["Round"] > 0 {
			t.Errorf("after %d commands for rounds: %v", w.hub.counts["Round"], w.hub.err)
		}
	})
}

func TestDroppingASiteGivesTheFitOfTheRest(t *testing.T) {
	for _, crossValidate := range []bool{false, true} {
		p := ringOfFour(t)
		p.job.CrossValidate, p.job.Categorical = crossValidate, p.data.Columns[:1]
		for i, rows := range p.data.Sites { // each site has a level of its own
			for k, row := range rows {
				row[0] = float64(k % 2 * (i + 1))
			}
		}
		rest := p
		rest.graph, rest.data.Sites = p.graph.Without([]int{1}), slices.Delete(slices.Clone(p.data.Sites), 1, 2)
		want := undisturbed(t, rest)
		simulate(t, p, func(t *testing.T, w *world) {
			w.dropLost, w.latency = true, time.Second
			w.sites[1].atRound(12, func() { w.sites[1].kill(w.patience + 20*time.Second) })
			w.sites[0].atRound(30, func() { w.hub.kill(time.Second) }) // its successor must remember
			w.run()
			w.sites[1].wantError(fault.ErrSiteLost, "went on without it")
			w.wantNoLog("--state-dir")
			w.sites = slices.Delete(w.sites, 1, 2)
			for _, model := range w.models {
				removeMention(t, model, "1")
			}
			w.wantSuccess(want)
		})
	}
}

func removeMention(t *testing.T, model *report.Result, leftOut string) {
	warning := slices.Index(model.Warnings, "the model leaves out the rows of site "+leftOut)
	if !slices.Equal(model.LeftOut, []string{leftOut}) || warning < 0 {
		t.Fatalf("the model leaves out %q and warns %q", model.LeftOut, model.Warnings)
	}
	model.LeftOut, model.Warnings = nil, slices.Delete(model.Warnings, warning, warning+1)
}

func TestThePatienceIsForOneRoundOfAStride(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.patience = time.Minute
		for n := range 40 { // at each iterate that the site sends or receives
			w.sites[2].at("Iterate", 1+n, func() { time.Sleep(12 * time.Second) })
		}
		w.run()
		w.wantSuccess(want)
		w.wantNoLog("recovering")
	})
}
