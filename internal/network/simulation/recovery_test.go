package simulation

import (
	"context"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// atRound has action run as the command that includes a round reaches a site, in the first epoch.
func (h *host) atRound(round int, action func()) { h.at("Round", round, action) }

// stopAtRound14 runs until everyone is killed, with the checkpoints of rounds 7 and 12 on disk.
func (w *world) stopAtRound14() {
	w.sites[0].atRound(14, func() {
		for _, h := range w.everyone() {
			h.kill(forever)
		}
	})
	w.run()
	time.Sleep(time.Second)
}

func (w *world) wantResumedFromRound12() {
	w.t.Helper()
	w.wantLog("resuming from a checkpoint map[round:12]")
}

// changeOneCell gives a site rows that differ from its own in one cell.
func (w *world) changeOneCell(site int) {
	rows := slices.Clone(w.data.Sites[site])
	rows[3] = slices.Clone(rows[3])
	rows[3][0] += 1e-9
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sites[site].data = dataset.Memory("changed.csv", w.data.Columns, rows)
}

func TestAPowerCutAtEveryDiskStepLosesNoCommittedCheckpoint(t *testing.T) {
	p := ringOfFour(t)
	p.job.MaxRounds = 9
	want := undisturbed(t, p)
	for victim := range 2 { // the coordinator, and a site
		for step, struck := 1, true; struck && !t.Failed(); step++ {
			simulate(t, p, func(_ *testing.T, w *world) {
				h := w.everyone()[victim]
				w.every, struck = 2, false
				h.at(diskStep, step, func() { struck = true; h.cutPower(time.Second) })
				w.run()
				(&schedule{world: w, want: want}).check()
			})
		}
	}
}

func TestWhatIsLeftOnDiskDecidesWhereTheRunResumes(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	const again = "starts again from round 0"
	for name, c := range map[string]struct {
		harm func(*world)
		logs []string
	}{
		"nothing lost":                 {func(*world) {}, []string{"round:12]"}},
		"a site's checkpoint":          {func(w *world) { w.sites[2].damage(0)() }, []string{"missing or damaged at site 2", "round:7]"}},
		"the coordinator's checkpoint": {func(w *world) { w.hub.damage(0)() }, []string{"checksum does not match", "round:7]"}},
		"one checkpoint at each":       {func(w *world) { w.hub.damage(0)(); w.sites[1].damage(1)() }, []string{again}},
		"a site's record":              {func(w *world) { w.sites[2].damage(2)() }, []string{again}},
		"the coordinator's record":     {func(w *world) { w.hub.damage(2)() }, []string{again}},
		"a site's directory":           {func(w *world) { w.sites[3].loseStateDir() }, []string{"at site 3", again}},
		"the trace":                    {func(w *world) { w.hub.check(os.Remove(w.tracePath)) }, []string{"the trace lacks", again}},
		"a checkpoint while resuming":  {func(w *world) { w.sites[1].at("Restore", 1, w.sites[1].damage(0)) }, []string{"round:7]"}},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, p, func(_ *testing.T, w *world) {
				w.stopAtRound14()
				c.harm(w)
				w.run()
				w.wantSuccess(want)
				w.wantLog(c.logs...)
			})
		})
	}
}

func TestChangedDataAreRefusedUntilPutBack(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.stopAtRound14()
		original := w.sites[1].data
		w.changeOneCell(1)
		w.run()
		w.wantFailure(fault.ErrBadInput, "changed.csv has changed", "put the earlier file back")
		w.sites[1].data = original
		w.run()
		w.wantSuccess(want)
		w.wantResumedFromRound12()
	})
}

func TestAChangedJobIsRefusedUntilPutBack(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.stopAtRound14()
		w.job.Lambda = 0.5
		w.hub.live()
		w.hub.wantError(fault.ErrBadInput, `--lambda was "0.02" and is now "0.5"`, "empty every state directory")
		w.job = p.job
		w.run()
		w.wantSuccess(want)
		w.wantResumedFromRound12()
	})
}

func TestAnotherSitesStateDirectoryIsRefused(t *testing.T) {
	simulate(t, ringOfFour(t), func(_ *testing.T, w *world) {
		w.stopAtRound14()
		w.sites[1].disk = w.sites[0].disk
		w.sites[1].live()
		w.sites[1].wantError(fault.ErrBadInput, "belongs to agent 0, not 1")
	})
}

func TestAFullDiskEndsTheRunAndLosesNothing(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	for victim := range 2 {
		simulate(t, p, func(_ *testing.T, w *world) {
			h := w.everyone()[victim]
			w.sites[0].atRound(14, func() { h.diskError = syscall.ENOSPC })
			w.run()
			w.wantFailure(nil, "the disk is full; free some space")
			h.diskError = nil
			w.run()
			w.wantSuccess(want)
			w.wantResumedFromRound12()
		})
	}
}

func TestASiteThatMissedTheEndIsToldByTheNextCoordinator(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.hub.at("Deliver", 1, func() {
			w.sites[2].kill(time.Second)
			w.hub.interrupt(time.Second)
		})
		w.run()
		w.wantSuccess(want)
	})
}

func TestAnInterruptSavesWhereItStands(t *testing.T) {
	for _, method := range []string{"auto", "pg-extra"} { // the second runs ahead
		p := ringOfFour(t)
		p.job.Method = method
		want := undisturbed(t, p)
		for victim := range 2 {
			simulate(t, p, func(t *testing.T, w *world) {
				h := w.everyone()[victim]
				w.every = 1000
				w.sites[0].atRound(14, func() { h.interrupt(time.Second) })
				w.run()
				w.wantSuccess(want)
				w.wantLog("ends map[error:interrupted")
				w.wantNoLog("recovering", "lost site")
				resumed := w.logs.FilterMessageSnippet("resuming").All()
				if len(resumed) != 1 || resumed[0].ContextMap()["round"].(int64) < 12 || time.Since(w.began) > 2*time.Second {
					t.Errorf("%s did not save at once", h.name)
				}
			})
		}
	}
}

func TestAnInterruptThatCannotBeResumedEndsEveryAgent(t *testing.T) {
	simulate(t, ringOfFour(t), func(t *testing.T, w *world) {
		w.removeStateDirs()
		w.sites[0].atRound(14, func() { w.hub.interrupt(forever) })
		w.run()
		w.wantFailure(nil, "interrupted")
		w.hub.wantError(context.Canceled)
		if took := time.Since(w.began); took > time.Second {
			t.Errorf("it took %s", took)
		}
	})
}

func TestCheckpointsByTimeCostLittleOnASlowDisk(t *testing.T) {
	p := ringOfFour(t)
	p.job.Method, p.job.MaxRounds = "adaptive", 400
	var took [2]time.Duration
	for k, step := range []time.Duration{0, 20 * time.Millisecond} {
		simulate(t, p, func(t *testing.T, w *world) {
			w.every, w.latency = 0, 150*time.Millisecond
			for _, h := range w.everyone() {
				for n := range 1000 {
					h.at(diskStep, n, func() { time.Sleep(step) })
				}
			}
			w.run()
			if took[k] = time.Since(w.began); w.sites[0].counts["Save"] < 3 {
				t.Errorf("only %d checkpoints in %s", w.sites[0].counts["Save"], took[k])
			}
		})
	}
	if took[1] > took[0]*105/100 {
		t.Errorf("the run takes %s, and %s with a disk that costs nothing", took[1], took[0])
	}
}

func TestAWarningOutlastsARecovery(t *testing.T) {
	p := ringOfFour(t)
	for _, rows := range p.data.Sites {
		for _, row := range rows {
			row[len(row)-1] = 2
		}
	}
	p.job.CrossValidate = true
	want := undisturbed(t, p)
	simulate(t, p, func(_ *testing.T, w *world) {
		w.stopAtRound14()
		w.run()
		w.wantSuccess(want)
	})
}

// The logistic loss agrees on metrics twice, and the second time with loans.
func TestACrashWhileMetricsAreAgreedChangesNoBit(t *testing.T) {
	p := newProblem(t, generate.Regression{Loss: "logistic", Agents: 5, Rows: 100, Columns: 4, Shift: 0.5, Seed: 1}, "ring")
	want := undisturbed(t, p)
	for crash, struck := 1, true; struck && !t.Failed(); crash += 3 {
		simulate(t, p, func(t *testing.T, w *world) {
			matrices := 0
			w.every, struck = 1, false
			w.watch(func(from, _ *host, frame *kedgev1.Frame) {
				if from != w.sites[1] || len(frame.GetIterate().GetMatrices()) == 0 {
					return
				}
				matrices++
				if matrices == crash {
					struck = true
					from.kill(time.Second)
				}
			})
			w.run()
			w.wantSuccess(want)
			if !struck && crash < 8 {
				t.Errorf("the site sent only %d matrices", matrices)
			}
		})
	}
}
