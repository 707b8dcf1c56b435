package regression

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/regression/screen"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/internal/task/stored/storedtest"
)

// trial is a job with its sites, which tests fit without any transport.
type trial struct {
	job   job.Job
	graph *mixing.Graph
	data  generate.Data
}

func newTrial(t *testing.T, shape generate.Regression, lambda float64) trial {
	t.Helper()
	graph, err := mixing.Named("ring", shape.Agents, 0)
	if err != nil {
		t.Fatal(err)
	}
	j := job.Default()
	j.Loss, j.Lambda, j.CrossValidate = shape.Loss, max(lambda, 0), lambda == crossValidated
	return trial{j, graph, shape.Data()}
}

// crossValidated stands for the λ of a trial that chooses its own.
const crossValidated = -1

// run lets adjust, if given, change the network first.
func (s trial) run(t *testing.T, adjust ...func(*direct.Network)) (*report.Result, error) {
	var sources []dataset.Source
	for i, rows := range s.data.Sites {
		sources = append(sources, dataset.Memory(fmt.Sprint("site ", i), s.data.Columns, rows))
	}
	network, fit := direct.New(s.graph, NewSites(sources, memory.NewBudget())), NewTask(s.job, s.graph, zap.NewNop())
	for _, change := range adjust {
		change(network)
	}
	err := network.Run(t.Context(), fit)
	return fit.Result(), err
}

func (s trial) fit(t *testing.T, adjust ...func(*direct.Network)) *report.Result {
	t.Helper()
	result, err := s.run(t, adjust...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantSameBits(t *testing.T, got, want *report.Result) {
	t.Helper()
	a, _ := stored.Encode(got)
	b, _ := stored.Encode(want)
	if !bytes.Equal(a, b) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func interruptEvery(rounds int) func(*direct.Network) {
	return func(n *direct.Network) { n.Interrupt = func(round int) bool { return round%rounds == 0 } }
}

func TestSitesGetTheModelOfOneSite(t *testing.T) {
	for _, loss := range []string{"squared", "logistic", "huber", "poisson"} {
		apart := newTrial(t, generate.Regression{Loss: loss, Agents: 4, Rows: 120, Columns: 6, Shift: 0.5, Seed: 1}, 0.02)
		together := newTrial(t, generate.Regression{Loss: loss, Agents: 1, Rows: 1, Columns: 1}, 0.02)
		together.data = generate.Data{Columns: apart.data.Columns, Sites: [][][]float64{slices.Concat(apart.data.Sites...)}}
		got, want := apart.fit(t), together.fit(t)
		if !got.Converged || !floats.EqualApprox(got.Coefficients, want.Coefficients, 1e-6) || math.Abs(got.Intercept-want.Intercept) > 1e-6 {
			t.Errorf("%s: got %+v\nwant %+v", loss, got, want)
		}
	}
}

func TestSavedStatesLeadToTheSameBits(t *testing.T) {
	for _, name := range method.Names() {
		for _, lambda := range []float64{0, 0.02, crossValidated} {
			s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 90, Columns: 4, Shift: 0.3, Seed: 2}, lambda)
			s.job.Method, s.job.Folds, s.job.MaxRounds = name, 2, 60
			wantSameBits(t, s.fit(t, interruptEvery(3)), s.fit(t))
		}
	}
}

func TestEveryQuestionSaysWhatItDiscloses(t *testing.T) {
	seen := map[string]bool{}
	for _, about := range Questions() {
		if about.Name == "" || about.Discloses == "" || seen[about.Name] {
			t.Errorf("%+v lacks a name of its own, or what it discloses", about)
		}
		seen[about.Name] = true
	}
}

func TestStoredTypesKeepTheirSchemas(t *testing.T) {
	storedtest.CheckSchema[report.Result](t, "result")
	storedtest.CheckSchema[screen.Saved](t, "iteration")
	storedtest.CheckSchema[siteState](t, "site")
}
