//go:build system

package processes

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
)

const swarmSize = 20

// The columns are nearly collinear and the sites allow no matrices, so the job takes several seconds and the faults fall within it.
var swarmJob = strings.Fields("--target y --loss logistic --lambda 0.0005 --graph ring")

// swarm is a coordinator and twenty agents, each a process with a state directory.
type swarm struct {
	t            *testing.T
	dir, address string
	method       string
	files        []string
	coordinator  *process
	agents       [swarmSize]*process
}

func startSwarm(t *testing.T, method string) *swarm {
	s := &swarm{t: t, dir: t.TempDir(), address: freeAddress(t), method: method}
	data := generate.Regression{Loss: "logistic", Agents: swarmSize, Rows: 2000, Columns: 20, Correlation: 0.99, Shift: 1, Seed: 1}.Data()
	for i, rows := range data.Sites {
		s.files = append(s.files, siteFile(i))
		check(t, generate.WriteCSV(filepath.Join(s.dir, siteFile(i)), data.Columns, generate.Each(rows)))
	}
	check(t, os.WriteFile(filepath.Join(s.dir, "policy.yaml"), []byte("version: 1\nmatrices: false\n"), 0o600))
	s.startCoordinator()
	for i := range s.agents {
		s.startAgent(i)
	}
	s.coordinator.await("the first round", func() bool { return len(s.tracedRounds()) > 0 })
	return s
}

func (s *swarm) startCoordinator() {
	args := []string{"--listen", s.address, "--agents", fmt.Sprint(swarmSize), "--method", s.method, "--trace", "trace.csv"}
	args = slices.Concat(args, swarmJob, []string{"--state-dir", "state"})
	s.coordinator = start(s.t, s.dir, filepath.Join(programs, "coordinator"), args...)
}

func (s *swarm) startAgent(i int) {
	s.agents[i] = start(s.t, s.dir, filepath.Join(programs, "agent"), "--id", fmt.Sprint(i), "--data", s.files[i],
		"--coordinator", s.address, "--listen", "127.0.0.1:0", "--state-dir", fmt.Sprint("state-", i), "--policy", "policy.yaml")
}

func (s *swarm) tracedRounds() (rounds []int) {
	for _, match := range regexp.MustCompile(`(?m)^(\d+),`).FindAllStringSubmatch(read(s.dir, "trace.csv"), -1) {
		round, _ := strconv.Atoi(match[1])
		rounds = append(rounds, round)
	}
	return rounds
}

func (s *swarm) hasModel() bool { return read(s.dir, "model.json") != "" }

// killEverySecond kills and restarts one agent after another, until there is a model or the kills are used up.
// A machine that is too busy to bring the victim back within a second is given more.
func (s *swarm) killEverySecond(most int) (kills int) {
	second := time.NewTicker(time.Second)
	defer second.Stop()
	for ; kills < most && !s.hasModel(); kills++ {
		victim := 7 * kills % swarmSize
		_ = s.agents[victim].cmd.Process.Kill() // it may just have finished
		<-s.agents[victim].done
		s.startAgent(victim)
		trace := read(s.dir, "trace.csv")
		for <-second.C; read(s.dir, "trace.csv") == trace && !s.hasModel(); {
			select {
			case <-second.C:
			case <-s.coordinator.done:
				return kills + 1
			}
		}
	}
	return kills
}

// wantThePooledModel waits for the certified model, and compares it with that of Newton's method on all rows.
func (s *swarm) wantThePooledModel() *kedge.Model {
	s.t.Helper()
	s.coordinator.wantExit(0)
	args := slices.Concat([]string{"fit", "--method", "newton", "--out", "pooled.json"}, swarmJob, s.files)
	start(s.t, s.dir, filepath.Join(programs, "kedge"), args...).wantExit(0)
	got, err := kedge.LoadModel(filepath.Join(s.dir, "model.json"))
	check(s.t, err)
	want, err := kedge.LoadModel(filepath.Join(s.dir, "pooled.json"))
	check(s.t, err)
	if !got.Converged || !slices.EqualFunc(got.Coefficients, want.Coefficients, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) {
		s.t.Errorf("converged is %t with %v, want %v", got.Converged, got.Coefficients, want.Coefficients)
	}
	return got
}

func TestAsyncIsCertifiedWhileAnAgentIsKilledEverySecond(t *testing.T) {
	s := startSwarm(t, "async")
	began := time.Now()
	kills := s.killEverySecond(50)
	if !s.hasModel() {
		t.Fatalf("there is no model after %d kills", kills)
	}
	t.Logf("certified within %s, after %d kills and %d rounds", time.Since(began), kills, s.wantThePooledModel().Rounds)
	if rounds := s.tracedRounds(); !slices.IsSorted(rounds) || strings.Contains(s.coordinator.log(), "starts again") {
		t.Errorf("the run went back: %v", rounds)
	}
}

// Under the same faults, auto loses all that it has done since the last checkpoint.
func TestAutoGoesBackWheneverAnAgentIsKilled(t *testing.T) {
	s := startSwarm(t, "auto")
	kills := s.killEverySecond(3)
	t.Logf("after %d kills, whether there is a model is %t", kills, s.hasModel())
	s.wantThePooledModel()
	wantWords(t, s.coordinator.log(), "starts again from round 0")
}

func TestAsyncGoesOnWhileTheCoordinatorIsDead(t *testing.T) {
	s := startSwarm(t, "async")
	s.coordinator.kill()
	before := slices.Max(s.tracedRounds())
	// An agent can only count a round once its neighbours have counted the one before.
	reached := 0
	s.agents[0].await("the agents had gone on", func() bool {
		for _, match := range regexp.MustCompile(`iterating until.*round\D+(\d+)`).FindAllStringSubmatch(s.agents[0].log(), -1) {
			reached, _ = strconv.Atoi(match[1])
		}
		return reached > 0
	})
	s.startCoordinator()
	s.wantThePooledModel()
	after := s.tracedRounds()[0]
	t.Logf("the coordinator died at round %d, and came back to round %d", before, after)
	if after < max(before+swarmSize, reached-swarmSize/2) {
		t.Errorf("but agent 0 had reached round %d", reached)
	}
	for _, agent := range s.agents {
		agent.wantExit(0)
	}
}
