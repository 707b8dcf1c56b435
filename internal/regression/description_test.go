package regression

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

// recurrences is a Cox job on six sites that asks for all there is to say about its model.
func recurrences(t *testing.T, method string) trial {
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 6, Rows: 6, Columns: 1}, 0)
	random := rand.New(rand.NewPCG(9, 9))
	s.data = generate.Data{Columns: []string{"x", "z", "patient", "start", "event", "stop"}, Sites: make([][][]float64, 6)}
	for i := range 360 {
		x, start := random.NormFloat64(), random.Float64()
		stop := start + random.ExpFloat64()/math.Exp(x)
		row := []float64{x, random.NormFloat64(), float64(i / 18), start, float64(min(1, random.IntN(4))), stop}
		s.data.Sites[i%6] = append(s.data.Sites[i%6], row)
	}
	j := &s.job
	j.Method, j.Loss, j.Event, j.Entry, j.Cluster = method, "cox", "event", "start", "patient"
	j.StandardErrors, j.CheckHazards, j.Heterogeneity, j.RiskAt = "robust", true, "x", []float64{1}
	return s
}

func TestTheWholeDescriptionSurvivesRecovery(t *testing.T) {
	for _, method := range reportingMethods {
		s := recurrences(t, method)
		s.job.ScoreGiven = true
		want := s.fit(t)
		if want.Quality == nil || want.Baseline == nil || want.Heterogeneity == nil ||
			len(want.HazardChecks) != 3 || want.StandardErrors.Clusters != 120 {
			t.Fatalf("%s: got %+v", method, want)
		}
		wantSameBits(t, s.fit(t, interruptEvery(2)), want)
	}
}

// underPolicy fits a trial whose first so many sites have the policy.
func (s trial) underPolicy(t *testing.T, p policy.Policy, guarded int) (*report.Result, error) {
	var sites []task.Worker
	for i, rows := range s.data.Sites {
		source := dataset.Memory(fmt.Sprint("site ", i), s.data.Columns, rows)
		if i < guarded {
			sites = append(sites, NewGuarded(source, memory.NewBudget(), p, zap.NewNop()))
		} else {
			sites = append(sites, NewSite(source, memory.NewBudget()))
		}
	}
	fit := NewTask(s.job, s.graph, zap.NewNop())
	err := direct.New(s.graph, sites).Run(t.Context(), fit)
	return fit.Result(), err
}

func TestMaskedOnlySitesKeepTheirOwnAndTheTotalsComeOut(t *testing.T) {
	s := recurrences(t, "newton")
	want := s.fit(t)
	// With fewer than four keepers, the others' estimates would give theirs away.
	for keepers, listed := range map[int]int{1: 0, 3: 0, 4: 2, 6: 0} {
		got, err := s.underPolicy(t, policy.Policy{MaskedOnly: true}, keepers)
		if err != nil {
			t.Fatal(err)
		}
		h, wanted := got.Heterogeneity, want.Heterogeneity
		if len(h.BySite) != listed || h.Sites != 6 || h.Estimate != wanted.Estimate || h.Q != wanted.Q ||
			got.Baseline.Pooled[0] != want.Baseline.Pooled[0] {
			t.Errorf("%d keepers: got %+v and %+v, want the totals of %+v", keepers, h, got.Baseline, wanted)
		}
		for i, site := range got.Baseline.Sites {
			if keeps := i < keepers; site.Kept != keeps || (site.Hazard[0] == nil) != keeps {
				t.Errorf("%d keepers: site %d has %+v", keepers, i, site)
			}
		}
	}
}

func TestAPolicyRefusesWhatItDoesNotAllowOfADescription(t *testing.T) {
	for _, c := range []struct {
		policy policy.Policy
		change func(*trial)
		key    policy.Key
	}{
		{policy.Policy{Columns: strings.Fields("x z start event stop")}, func(*trial) {}, policy.Columns},
		{policy.Policy{MaskedOnly: true}, func(s *trial) {
			s.job.CrossValidate, s.job.Refit = true, true
			for _, row := range s.data.Sites[0] {
				row[2] = 0 // one cluster, and so one fold
			}
		}, policy.MaskedOnly},
	} {
		s := recurrences(t, "newton")
		c.change(&s)
		_, err := s.underPolicy(t, c.policy, 1)
		if !errors.Is(err, fault.ErrBadInput) || !strings.Contains(fmt.Sprint(err), "("+string(c.key)) {
			t.Errorf("%+v: got %v", c.policy, err)
		}
	}
}
