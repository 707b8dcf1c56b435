package simulation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/kedge-opt/kedge/internal/hub"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/regression"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// service is what makes the world's coordinator a hub.
type service struct {
	// problems holds the job that a request of one byte stands for.
	problems []problem
	// dir is real, since bbolt needs a file. The world's mutex guards it, and the hub that is open on it.
	dir    string
	open   *hub.Hub
	opener *process
}

func (p *process) serve(ctx context.Context, store *checkpoint.Store, log *zap.Logger) error {
	// The hub logs just after each of its transactions, so its messages are cues too.
	log = log.WithOptions(zap.Hooks(func(entry zapcore.Entry) error {
		p.note(entry.Message)
		return nil
	}))
	p.mu.Lock()
	h, err := hub.Open(hub.Config{
		Graph: p.graph, Planner: planner{p}, Dir: p.service.dir, Checkpoints: store,
		Patience: p.patience, Keep: hub.DefaultKeep, MaxQueued: hub.DefaultMaxQueued, Log: log,
	})
	p.service.open, p.service.opener = h, p
	p.mu.Unlock()
	if err != nil {
		return err
	}
	listener, err := p.Listen(hubAddress, nil)
	if err == nil {
		h.Run(ctx, listener)
	}
	return errors.Join(err, h.Close())
}

// freezeQueue has the next process start from the files as they are now, without what this one adds while it unwinds.
// The caller holds the world's mutex.
func (p *process) freezeQueue() {
	p.cancel()
	frozen := quickTempDir(p.t)
	if err := os.CopyFS(frozen, os.DirFS(p.service.dir)); !errors.Is(err, os.ErrNotExist) { // the probe for room comes and goes
		p.check(err)
	}
	p.service.dir = frozen
}

type planner struct{ *process }

func (p planner) Complete(request []byte, _ map[string][]string, _ *zap.Logger) ([]byte, error) {
	p.note("Complete")
	return request, nil
}

func (p planner) Plan(order *kedgev1.SubmitJobRequest, graph *mixing.Graph, log *zap.Logger) (hub.Plan, error) {
	p.note("Plan")
	fit := regression.NewTask(p.service.problems[order.Request[0]].job, graph, log)
	config := coordinator.Config{Task: fit, Graph: graph, CheckpointEvery: p.every, Patience: p.patience}
	config.Model = func() ([]byte, error) { return []byte(bits(fit.Result())), nil }
	return hub.Plan{Config: config, Result: func() ([]byte, error) {
		p.note("Deliver")
		return config.Model()
	}}, nil
}

// ask makes a call until a process has lived to answer it, as an analyst's client does.
func (w *world) ask(call func(*hub.Hub) error) {
	var err error
	for range 3600 {
		w.mu.Lock()
		h, p := w.hub.service.open, w.hub.service.opener
		w.mu.Unlock()
		if h != nil && !p.dead.Load() {
			if err = call(h); err == nil && !p.dead.Load() {
				return
			}
		}
		time.Sleep(time.Second)
	}
	w.t.Errorf("the hub has not answered for an hour: %v", err)
}

// answer is all that an analyst is told of a job's end.
type answer struct{ job, result, trace string }

func (w *world) answerTo(analyst hub.Caller, id string) (a answer) {
	w.ask(func(h *hub.Hub) error {
		ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
		defer cancel()
		var last *kedgev1.Job
		err := h.Watch(ctx, analyst, id, 0, func(snapshot *kedgev1.WatchJobResponse) error {
			last = snapshot.Job
			return nil
		})
		a = answer{job: last.String()}
		if err != nil || last.State != hub.Done {
			return err
		}
		files := map[kedgev1.JobFile]*string{kedgev1.JobFile_JOB_FILE_RESULT: &a.result, kedgev1.JobFile_JOB_FILE_TRACE: &a.trace}
		for file, into := range files {
			content, err := h.Fetch(analyst, id, file)
			if err != nil {
				return err
			}
			text, err := io.ReadAll(content)
			if err := errors.Join(err, content.Close()); err != nil {
				return err
			}
			*into = string(text)
		}
		return nil
	})
	return a
}

func TestAHubGivesEachJobOneResultWhateverTheSchedule(t *testing.T) {
	count, resumed := max(scheduleCount()/5, 1), 0
	for k := range uint64(count) {
		seed := max(*firstSeed, 1) + k
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { resumed += strings.Count(runHub(t, seed), "resuming from") }) {
			t.Fatalf("replay with: go test ./internal/network/simulation -run AHub -v -seed %d", seed)
		}
	}
	if count >= usualSchedules/5 && resumed == 0 {
		t.Error("no job was resumed from a checkpoint")
	}
}

func runHub(t *testing.T, seed uint64) (story string) {
	random := rand.New(rand.NewPCG(seed, 2))
	first := drawProblem(t, seed, random)
	second := first
	second.job.Lambda, second.job.L1Ratio = first.job.Lambda/2, 0.5
	wants := []outcome{undisturbed(t, first), undisturbed(t, second)}
	simulate(t, first, func(t *testing.T, w *world) {
		w.seed, w.hub.service = seed, &service{problems: []problem{first, second}, dir: quickTempDir(t)}
		s, disk := &schedule{world: w, random: random, want: wants[0]}, w.hub.disk
		s.drawSettings()
		w.hub.disk = disk
		for range random.IntN(4) {
			s.drawFault()
		}
		for range 1 + random.IntN(4) {
			s.drawHubCrash()
		}
		w.staying(func() {
			w.hub.start(s.duration())
			s.submitAndCheck(wants)
			w.stopHub()
		})
		w.wantNoLog("refused a message", "refused a command", "the relay carries", "defect")
		story = w.story()
	})
	return story
}

// drawHubCrash favours the moments just before and after the queue is written.
func (s *schedule) drawHubCrash() {
	downtime := s.duration()
	crash := pick(s.random, func() { s.hub.kill(downtime) }, func() { s.hub.kill(downtime) }, func() { s.hub.cutPower(downtime) })
	switch s.random.IntN(3) {
	case 0:
		s.hub.at(anyFrame, 1+s.random.IntN(3*s.want.frames[0]), crash)
	case 1:
		s.hub.at(diskStep, 1+s.random.IntN(200), crash)
	default:
		s.hub.at(pick(s.random, "Plan", "accepted a job", "Complete", "Deliver", "the job is done", "Finish"), 1+s.random.IntN(4), crash)
	}
}

func (s *schedule) submitAndCheck(wants []outcome) {
	const jobs = 3
	var answers [jobs]answer
	var analysts sync.WaitGroup
	analyst := func(k int) hub.Caller { return hub.Caller{Analyst: fmt.Sprint("analyst ", k%2)} }
	for k := range jobs {
		delay := s.duration()
		analysts.Go(func() {
			time.Sleep(delay)
			s.ask(func(h *hub.Hub) error {
				_, err := h.Submit(analyst(k), &kedgev1.SubmitJobRequest{Id: fmt.Sprint(k), Request: []byte{byte(k % 2)}})
				return err
			})
			answers[k] = s.answerTo(analyst(k), fmt.Sprint(k))
		})
	}
	analysts.Wait()
	time.Sleep(time.Minute) // for the sites to be dismissed
	s.hub.kill(time.Second)
	for k, got := range answers {
		if want := wants[k%2]; got.result != bits(want.result) || got.trace != want.trace {
			s.t.Errorf("job %s has\n%s, want\n%s; the traces are equal: %t", got.job, got.result, bits(want.result), got.trace == want.trace)
		}
		if again := s.answerTo(analyst(k), fmt.Sprint(k)); again != got {
			s.t.Errorf("job %s later became %s", got.job, again.job)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, h := range s.sites {
		if len(h.kept) < jobs && s.undisturbedSites() {
			s.t.Errorf("%s has kept %d models of %d", h.name, len(h.kept), jobs)
		}
	}
}

// undisturbedSites tells that only the hub was killed, which must not cost a site its copy of a model.
func (s *schedule) undisturbedSites() bool {
	story := s.story()
	return strings.Count(story, "FAULT") == strings.Count(story, "coordinator FAULT: kill") && !s.harmsDisk
}

// stopHub disarms the faults that have not fallen, and stops the hub for good.
func (w *world) stopHub() {
	w.mu.Lock()
	for _, h := range w.everyone() {
		clear(h.cues)
	}
	w.mu.Unlock()
	time.Sleep(time.Minute) // in case it is down
	w.hub.interrupt(forever)
	time.Sleep(time.Minute)
}
