package kedge_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func sitesOf(data generate.Data) []kedge.Site {
	sites := make([]kedge.Site, len(data.Sites))
	for i, rows := range data.Sites {
		sites[i] = kedge.Site{Columns: data.Columns, Rows: rows}
	}
	return sites
}

func member(number int) (generate.Problem, []kedge.Site, kedge.Job) {
	p := generate.Member(number)
	return p, sitesOf(p.Data()), kedge.Job{Loss: p.Loss, Graph: p.Graph, Lambda: &p.Lambda, L1Ratio: &p.L1Ratio, MaxRounds: 5000}
}

func small(loss string, agents int, seed uint64) []kedge.Site {
	return sitesOf(generate.Regression{Loss: loss, Agents: agents, Rows: 120, Columns: 6, Correlation: 0.5, Shift: 0.5, Seed: seed}.Data())
}

// fit insists on success, and on the allowance of tree sums that a run on all columns keeps to,
// with one for the check of the columns and one for the totals that describe the model.
func fit(t *testing.T, sites []kedge.Site, job kedge.Job, options kedge.Options) *kedge.Model {
	t.Helper()
	model, err := kedge.Fit(t.Context(), sites, job, options)
	if err != nil {
		t.Fatal(err)
	}
	if screened := model.CrossValidation != nil || len(model.Features) > 512; !screened && model.TreeSums > 7+model.Rounds/20 {
		t.Errorf("%d tree sums in %d rounds", model.TreeSums, model.Rounds)
	}
	return model
}

func fitRounds(t *testing.T, sites []kedge.Site, job kedge.Job, rounds int) *kedge.Model {
	t.Helper()
	job.Tolerance, job.MaxRounds = new(0.0), rounds
	model := fit(t, sites, job, kedge.Options{})
	if model.Rounds != rounds {
		t.Errorf("ran %d rounds, want exactly %d", model.Rounds, rounds)
	}
	return model
}

// checkCertificate recomputes what the model says of itself.
func checkCertificate(t *testing.T, sites []kedge.Site, job kedge.Job, model *kedge.Model) {
	t.Helper()
	optimality, objective := pool(sites, job, model).certify(model)
	if !model.Converged || optimality > 1.001e-8 || math.Abs(optimality-model.Optimality) > 1e-11 {
		t.Errorf("converged %v with optimality %g; recomputed %g", model.Converged, model.Optimality, optimality)
	}
	if math.Abs(objective-model.Objective) > 1e-11*max(1, math.Abs(objective)) {
		t.Errorf("objective %.15g; recomputed %.15g", model.Objective, objective)
	}
}

func TestFamilyConvergesInFewRounds(t *testing.T) {
	const members, budget = 56, 54
	logSum := 0.0
	for number := range members {
		p, sites, job := member(number)
		t.Run(p.String(), func(t *testing.T) {
			model := fit(t, sites, job, kedge.Options{})
			checkCertificate(t, sites, job, model)
			logSum += math.Log(float64(model.Rounds))
		})
	}
	mean := math.Exp(logSum / members)
	t.Logf("geometric mean of the rounds: %.1f", mean)
	if mean > budget {
		t.Errorf("the geometric mean of the rounds is %.1f, above %d", mean, budget)
	}
}

// Their support changes for hundreds of rounds, so most of a long history is stale.
func TestNearlyCollinearWideDataConvergeInFewRounds(t *testing.T) {
	const problems, budget = 4, 250
	total := 0
	for seed := range uint64(problems) {
		sites := sitesOf(generate.Regression{Agents: 6, Rows: 36, Columns: 80, Correlation: 0.9995, Seed: seed}.Data())
		total += fit(t, sites, kedge.Job{Graph: "ring", Lambda: new(0.01), MaxRounds: 5000}, kedge.Options{}).Rounds
	}
	if total > problems*budget {
		t.Errorf("%d rounds on average, above %d", total/problems, budget)
	}
}

func TestEveryLossPenaltyAndConvention(t *testing.T) {
	for _, loss := range loss.PlainNames() {
		sites := small(loss, 4, 1)
		for _, job := range []kedge.Job{
			{Lambda: new(0.0)},
			{Lambda: new(0.03), L1Ratio: new(0.0)},
			{Lambda: new(0.03), L1Ratio: new(0.4), NoStandardize: true},
			{Lambda: new(0.03), NoIntercept: true},
			{Lambda: new(0.03), NoIntercept: true, NoStandardize: true},
			{Lambda: new(0.03), Method: "restarted"},
		} {
			job.Loss, job.MaxRounds = loss, 2000
			t.Run(loss, func(t *testing.T) { checkCertificate(t, sites, job, fit(t, sites, job, kedge.Options{})) })
		}
	}
}

func TestEveryMethodFindsTheAnswerOfCoordinateDescent(t *testing.T) {
	for seed, name := range method.RegressionNames() {
		t.Run(name, func(t *testing.T) {
			sites := small("squared", 3+seed%3, uint64(seed))
			job := kedge.Job{Method: name, Graph: "random", Seed: uint64(seed), Lambda: new(0.15), L1Ratio: new(0.9), MaxRounds: 20_000}
			accuracy := 1e-6
			if name == "appm" || name == "power" || name == "dgd" { // their rates are sublinear
				job.Tolerance, accuracy = new(3e-3), 3e-2
			}
			model := fit(t, sites, job, kedge.Options{})
			p := pool(sites, job, model)
			want := p.coordinateDescent()
			if e := relativeError(model.Coefficients, want, p.scale); e > accuracy || !sameZeros(model.Coefficients, want) {
				t.Errorf("error %g after %d rounds:\n got %v\nwant %v", e, model.Rounds, model.Coefficients, want)
			}
		})
	}
}

func TestEveryGraphAndSize(t *testing.T) {
	whole := small("squared", 1, 2)
	for _, graph := range mixing.Names() {
		for _, agents := range []int{1, 2, 3, 11} {
			job := kedge.Job{Graph: graph, Lambda: new(0.05), MaxRounds: 1000}
			t.Run(fmt.Sprint(graph, agents), func(t *testing.T) {
				checkCertificate(t, whole, job, fit(t, whole, job, kedge.Options{Agents: agents}))
			})
		}
	}
}

func TestTransportsGiveTheSameBits(t *testing.T) {
	sites := small("logistic", 5, 3)
	for _, name := range method.RegressionNames() {
		job := kedge.Job{Loss: "logistic", Method: name, Graph: "ring", Lambda: new(0.02), Tolerance: new(0.0), MaxRounds: 30}
		if inMemory, overGRPC := fit(t, sites, job, kedge.Options{}), fit(t, sites, job, kedge.Options{GRPC: true}); !reflect.DeepEqual(inMemory, overGRPC) {
			t.Errorf("%s:\nmemory %+v\ngRPC   %+v", name, inMemory, overGRPC)
		}
	}
}

func TestStaysAtTheSolutionFarPastConvergence(t *testing.T) {
	for _, c := range []struct {
		method, loss string
		rounds       int
	}{{"adaptive", "squared", 20_000}, {"restarted", "huber", 2000}, {"auto", "squared", 2000}, {"auto", "poisson", 1000}} {
		t.Run(c.method+"-"+c.loss, func(t *testing.T) {
			sites, job := small(c.loss, 4, 4), kedge.Job{Loss: c.loss, Method: c.method, Graph: "path", Lambda: new(0.05)}
			job.Tolerance, job.MaxRounds = new(0.0), c.rounds
			worst := 0.0
			model := fit(t, sites, job, kedge.Options{Progress: func(p kedge.Progress) {
				if p.Round > c.rounds/2 {
					worst = max(worst, p.Residual)
				}
			}})
			checkCertificate(t, sites, job, model)
			if !(model.Optimality < 1e-12 && worst < 1e-22) {
				t.Errorf("optimality %g, and a late residual of %g", model.Optimality, worst)
			}
		})
	}
}

func TestStopsSoonAfterTheToleranceIsMet(t *testing.T) {
	for number := range 16 {
		p, sites, job := member(number)
		stopped := fit(t, sites, job, kedge.Options{}).Rounds
		tooEarly := min(stopped-11, int(float64(stopped-1)/1.1))
		if earlier := fitRounds(t, sites, job, max(tooEarly, 1)); earlier.Converged {
			t.Errorf("%v stopped after %d rounds, but %d were enough", p, stopped, tooEarly)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for _, number := range []int{4, 12, 16} {
		p, sites, job := member(number)
		job.L1Ratio = nil
		want := fit(t, sites, job, kedge.Options{})
		scale := pool(sites, job, want).scale
		for _, factor := range []float64{1e9, 1e-9} {
			for _, column := range []int{0, p.Columns} {
				_, scaled, _ := member(number)
				for _, site := range scaled {
					for _, row := range site.Rows {
						row[column] *= factor
					}
				}
				job := job
				if column == p.Columns {
					job.Lambda = new(p.Lambda * factor)
				}
				got := fit(t, scaled, job, kedge.Options{})
				for j := range got.Coefficients {
					if column == p.Columns {
						got.Coefficients[j] /= factor
					} else if j == column {
						got.Coefficients[j] *= factor
					}
				}
				if e := relativeError(got.Coefficients, want.Coefficients, scale); e > 1e-6 || math.Abs(float64(got.Rounds)/float64(want.Rounds)-1) > 0.1 {
					t.Errorf("%v, column %d × %g: error %g, and %d rounds for %d", p, column, factor, e, got.Rounds, want.Rounds)
				}
			}
		}
	}
}

func TestAColumnInHugeUnitsHidesNoOther(t *testing.T) {
	sites, job := small("squared", 3, 5), kedge.Job{Lambda: new(0.0), NoStandardize: true, MaxRounds: 500}
	for _, site := range sites {
		for _, row := range site.Rows {
			row[0] *= 1e9
		}
	}
	got := fit(t, sites, job, kedge.Options{})
	p := pool(sites, kedge.Job{}, got)
	if e := relativeError(got.Coefficients, p.coordinateDescent(), p.scale); e > 1e-5 {
		t.Errorf("error %g", e)
	}
}

func TestStartIsInTheFilesUnits(t *testing.T) {
	sites, job := small("logistic", 1, 6), kedge.Job{Loss: "logistic", Method: "pg-extra", Lambda: new(0.02)}
	solution := fit(t, sites, job, kedge.Options{})
	job.Start = [][]float64{append(slices.Clone(solution.Coefficients), solution.Intercept)}
	if again := fitRounds(t, sites, job, 1); !again.Converged {
		t.Errorf("one round from the solution has the optimality %g", again.Optimality)
	}
}

func TestRunsThatFail(t *testing.T) {
	for _, c := range []struct {
		job  kedge.Job
		kind error
		says string
	}{
		{kedge.Job{Method: "adaptive", Step: 3}, kedge.ErrDiverged, "at the step 3"},
		{kedge.Job{Method: "pg-extra", Step: 1e300}, kedge.ErrDiverged, "at the step 1e+300"},
		{kedge.Job{Method: "nids", Loss: "poisson"}, kedge.ErrBadInput, "use --method auto"},
		{kedge.Job{Start: [][]float64{{1, 2}}}, kedge.ErrBadInput, "--start has 2 columns"},
		{kedge.Job{MaxRounds: 3}, kedge.ErrNotConverged, "raise --max-rounds"},
	} {
		c.job.Lambda = new(0.01)
		model, err := kedge.Fit(t.Context(), small("poisson", 3, 7), c.job, kedge.Options{})
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v saying %q", err, c.kind, c.says)
		}
		if (model != nil) != errors.Is(c.kind, kedge.ErrNotConverged) || model != nil && model.Converged {
			t.Errorf("%v came with the model %+v", err, model)
		}
	}
}
