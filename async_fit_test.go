package kedge_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/task/peering"
)

func fitAsync(t *testing.T, sites []kedge.Site, job kedge.Job) *kedge.Model {
	t.Helper()
	job.Method = "async"
	model, err := kedge.Fit(t.Context(), sites, job, kedge.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func TestAsyncCertifiesEveryLossAndPenalty(t *testing.T) {
	t.Parallel()
	for k, loss := range loss.PlainNames() {
		sites := small(loss, 1+k%2*4, 1)
		for _, job := range []kedge.Job{
			{Lambda: new(0.0)},
			{Lambda: new(0.03), L1Ratio: new(0.4), NoStandardize: true, Graph: "path"},
			{Lambda: new(0.03), NoIntercept: true, Start: [][]float64{{1, 0, 0, 0, 0, -1}}},
			{Lambda: new(100.0)},
		} {
			job.Loss = loss
			t.Run(loss, func(t *testing.T) { checkCertificate(t, sites, job, fitAsync(t, sites, job)) })
		}
	}
}

func TestAsyncFitsLossesThatCoupleRows(t *testing.T) {
	t.Parallel()
	survival := small("poisson", 3, 1)
	for i, site := range survival {
		survival[i].Columns = append(slices.Clone(site.Columns), "died")
		for k, row := range site.Rows {
			row[len(row)-1]++
			site.Rows[k] = append(row, float64(min(k%4, 1)))
		}
	}
	for _, c := range []struct {
		sites []kedge.Site
		job   kedge.Job
	}{
		{survival, kedge.Job{Loss: "cox", Target: "y", Event: "died", Lambda: new(0.01)}},
		{small("logistic", 3, 1), kedge.Job{Loss: "logistic", SiteIntercepts: true, Lambda: new(0.0), StandardErrors: "model"}},
	} {
		got := fitAsync(t, c.sites, c.job)
		c.job.Method = "newton"
		want, err := kedge.Fit(t.Context(), c.sites, c.job, kedge.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantNear(t, got.Coefficients, want.Coefficients)
	}
}

func TestAsyncSaysWhenThereIsNoMinimiser(t *testing.T) {
	t.Parallel()
	columns := []string{"x", "y"}
	sites := []kedge.Site{
		{Columns: columns, Rows: [][]float64{{-2, 0}, {1, 1}, {3, 1}}}, {Columns: columns, Rows: [][]float64{{-1, 0}, {-3, 0}, {2, 1}}},
	}
	_, err := kedge.Fit(t.Context(), sites, kedge.Job{Loss: "logistic", Lambda: new(0.0), Method: "async"}, kedge.Options{})
	if !errors.Is(err, kedge.ErrNotConverged) || !strings.Contains(err.Error(), "perfectly separated") {
		t.Errorf("got %v", err)
	}
}

func TestAsyncRefusesCrossValidationWithTheRemedy(t *testing.T) {
	_, err := kedge.Fit(t.Context(), small("squared", 2, 1), kedge.Job{Method: "async"}, kedge.Options{})
	if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), "give --lambda a value") {
		t.Errorf("got %v", err)
	}
}

// fitUnderPolicy runs async under TLS. Only site 1 listens, so the edge 0–2 is relayed. Site 0 has the policy, and site 1 the audit.
func fitUnderPolicy(t *testing.T, sites []kedge.Site, job kedge.Job, policy string) (*kedge.Model, []audit.Entry, error) {
	dir, hub := t.TempDir(), freeAddress()
	certs, policyFile, auditFile := filepath.Join(dir, "certs"), filepath.Join(dir, "policy.yaml"), filepath.Join(dir, "audit.jsonl")
	wantNoError(t, pki.Init(certs, []string{"0", "1", "2"}, pki.Days(1)))
	wantNoError(t, os.WriteFile(policyFile, []byte("version: 1\n"+policy), 0o600))
	var running sync.WaitGroup
	for i, a := range []kedge.Agent{{Policy: policyFile}, {Audit: auditFile, Endpoint: kedge.Endpoint{Listen: "127.0.0.1:0"}}, {}} {
		a.ID, a.Site, a.Coordinator = fmt.Sprint(i), sites[i], hub
		a.Endpoint.TLSDir = pki.BundleDir(certs, pki.Agent(a.ID))
		running.Go(func() { _ = kedge.RunAgent(t.Context(), a) }) // the coordinator fails if one of them does
	}
	endpoint := kedge.Endpoint{Listen: hub, TLSDir: pki.BundleDir(certs, pki.Coordinator())}
	model, err := kedge.RunCoordinator(t.Context(), endpoint, job, kedge.Options{Agents: len(sites)})
	running.Wait()
	return model, auditOf(t, auditFile), err
}

func TestAsyncKeepsToThePolicyAndIsAudited(t *testing.T) {
	t.Parallel()
	sites := small("logistic", 3, 1)
	job := kedge.Job{Loss: "logistic", Method: "async", Graph: "complete", Lambda: new(0.02)}
	for policy, kind := range map[string]string{"min-rows: 5": peering.Metrics.Name, "matrices: false": peering.Messages.Name} {
		model, entries, err := fitUnderPolicy(t, sites, job, policy)
		if err != nil {
			t.Fatal(err)
		}
		checkCertificate(t, sites, job, model)
		announced, numbers := false, map[string]int64{}
		for _, e := range entries {
			switch {
			case e.Kind == nil || e.Name != peering.Metrics.Name && e.Name != peering.Messages.Name:
			case e.Name != kind || e.Run == "":
				t.Errorf("under %q the audit has %+v in the run %q", policy, e.Kind, e.Run)
			case e.Event == audit.Sending:
				announced = true
			default:
				numbers[e.To] += e.Numbers
			}
		}
		if !announced || numbers["site 0"] == 0 || numbers["site 2"] == 0 {
			t.Errorf("under %q, whether %s is announced is %t, and the numbers sent are %v", policy, kind, announced, numbers)
		}
	}
	if _, _, err := fitUnderPolicy(t, sites, job, "masked-only: true"); !strings.Contains(fmt.Sprint(err), "policy (masked-only)") {
		t.Errorf("got %v", err)
	}
}
