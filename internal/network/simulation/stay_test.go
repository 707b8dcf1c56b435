package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/network/checkpoint/checkpointtest"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// takeUp readies the coordinator for a new job on the same graph, and gives the sites its rows.
func (w *world) takeUp(p problem) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.job, w.models = p.job, nil
	if w.hub.disk != nil {
		w.hub.disk = &checkpointtest.MemoryDisk{}
	}
	for _, h := range w.everyone() {
		clear(h.counts)
		clear(h.cues)
	}
	for i, h := range w.sites {
		h.data, h.kept = dataset.Memory("rows of "+h.id, p.data.Columns, p.data.Sites[i]), nil
	}
}

// staying starts sites that stay, runs a scene, and stops them.
func (w *world) staying(scene func()) {
	for _, h := range w.sites {
		h.stays = true
		h.start(0)
	}
	defer func() {
		w.takeUp(w.problem)
		time.Sleep(time.Minute) // for those that are down
		for _, h := range w.sites {
			h.interrupt(forever)
		}
		w.running.Wait()
		for _, h := range w.sites {
			h.check(h.err)
		}
	}()
	scene()
}

// lead runs the coordinator to its end, through any restarts.
func (w *world) lead() {
	for delay := time.Duration(0); delay != forever; delay = w.hub.live() {
		time.Sleep(delay)
	}
}

func (w *world) wantKept(want outcome) {
	w.t.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, h := range w.sites {
		if len(h.kept) == 0 && !w.lateFault || len(h.kept) > 0 && h.kept[len(h.kept)-1] != bits(want.result) {
			w.t.Errorf("%s has kept %q", h.name, h.kept)
		}
	}
}

// runsOnDisk counts the runs that have checkpoints at a host.
func (h *host) runsOnDisk() int {
	names, err := h.disk.List()
	h.check(err)
	runs := map[string]bool{}
	for _, name := range names {
		if strings.HasPrefix(name, "round-") {
			runs[name[strings.LastIndex(name, "-"):]] = true
		}
	}
	return len(runs)
}

// drawSuccessor changes the job, or only a row.
func drawSuccessor(p problem, random *rand.Rand) problem {
	if random.IntN(2) == 0 {
		p.job.Lambda, p.job.L1Ratio = p.job.Lambda/2, pick(random, 1, 0.5)
		return p
	}
	p.data.Sites = slices.Clone(p.data.Sites)
	if rows := slices.Clone(p.data.Sites[0]); len(rows) > 0 {
		rows[0] = slices.Clone(rows[0])
		rows[0][1]++
		p.data.Sites[0] = rows
	}
	return p
}

func TestEveryScheduleOfSuccessiveJobsEndsInTheSameBits(t *testing.T) {
	for k := range uint64(max(scheduleCount()/10, 1)) {
		seed := max(*firstSeed, 1) + k
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { runSuccessiveJobs(t, seed) }) {
			t.Fatalf("replay with: go test ./internal/network/simulation -run SuccessiveJobs -v -seed %d", seed)
		}
	}
}

func runSuccessiveJobs(t *testing.T, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 1))
	problems := []problem{drawProblem(t, seed, random)}
	var wants []outcome
	for k := range 3 {
		wants, problems = append(wants, undisturbed(t, problems[k])), append(problems, drawSuccessor(problems[k], random))
	}
	simulate(t, problems[0], func(_ *testing.T, w *world) {
		w.seed = seed
		s := &schedule{world: w, random: random, want: wants[0]}
		s.drawSettings()
		w.staying(func() {
			for k, want := range wants {
				s.drawFailedJob(problems[k+1])
				w.takeUp(problems[k])
				w.mu.Lock()
				s.want = want
				for range random.IntN(4) {
					s.drawFault()
				}
				w.mu.Unlock()
				w.lead()
				w.wantModel(want)
				w.wantKept(want)
				time.Sleep(pick(random, 0, s.duration()))
			}
		})
		w.wantNoLog("refused a message", "refused a command")
	})
}

// drawFailedJob may put a job with a typo before the next, or one whose coordinator is killed for good.
func (s *schedule) drawFailedJob(p problem) {
	switch s.random.IntN(3) {
	case 0:
		p.job.Target = "nonesuch"
		s.takeUp(p)
		s.lead()
		s.hub.wantError(fault.ErrBadInput, "nonesuch")
	case 1:
		s.takeUp(p)
		s.mu.Lock()
		s.hub.at(anyFrame, 1+s.random.IntN(s.want.frames[0]), func() { s.hub.cutPower(forever) })
		s.mu.Unlock()
		s.lead()
	}
}

func TestAStayingSiteKeepsStateByRunAndClearsIt(t *testing.T) {
	p, other := ringOfFour(t), ringOfFour(t)
	other.job.Lambda = 0.3
	want := undisturbed(t, p)
	simulate(t, p, func(t *testing.T, w *world) {
		wantRuns := func(runs int) {
			t.Helper()
			if time.Sleep(time.Minute); w.sites[0].runsOnDisk() != runs {
				t.Errorf("the site has the checkpoints of %d runs, want %d", w.sites[0].runsOnDisk(), runs)
			}
		}
		abandon := func(p problem) {
			w.takeUp(p)
			w.mu.Lock()
			w.sites[0].atRound(14, func() { w.hub.kill(forever) })
			w.mu.Unlock()
			w.lead()
		}
		w.staying(func() {
			abandon(p)
			disk, tracePath := w.hub.disk, w.tracePath
			w.takeUp(other)
			w.tracePath = ""
			w.lead()
			wantRuns(1)

			w.takeUp(p)
			w.hub.disk, w.tracePath = disk, tracePath
			w.lead()
			w.wantModel(want)
			w.wantResumedFromRound12()
			wantRuns(0)

			w.takeUp(p) // a drop renames the run
			w.mu.Lock()
			w.dropLost = true
			w.sites[3].atRound(12, func() { w.sites[3].kill(w.patience + time.Minute) })
			w.mu.Unlock()
			w.lead()
			wantRuns(0)

			time.Sleep(time.Minute)
			for range 6 {
				abandon(other)
			}
			wantRuns(4)
			time.Sleep(w.patience) // until the sites have given the last one up
		})
	})
}

func TestAStayingSiteWaitsQuietlyAndWithoutLimit(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(t *testing.T, w *world) {
		w.staying(func() {
			time.Sleep(3 * time.Hour)
			if lines := w.logs.Len(); lines > 5*len(w.sites) {
				t.Errorf("three hours of waiting took %d lines", lines)
			}
			began := time.Now()
			w.lead()
			w.wantModel(want)
			if time.Since(began) > 6*time.Second {
				t.Errorf("the job took %s", time.Since(began))
			}
		})
	})
}

func TestAStayingSiteThatIsNotInARunIsRefusedOnceAndServesTheNext(t *testing.T) {
	p := ringOfFour(t)
	want := undisturbed(t, p)
	simulate(t, p, func(t *testing.T, w *world) {
		w.latency = time.Second
		w.staying(func() {
			w.graph = p.graph.Without([]int{3})
			w.lead()
			w.graph = p.graph
			w.takeUp(p)
			w.lead()
			w.wantModel(want)
			if err := w.hub.err; err != nil || strings.Count(w.story(), `there is no site "3"`) != 2 {
				t.Errorf("the site and the coordinator should each say it once: %v", err)
			}
		})
	})
}
