package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/site/audit"
)

// network is sites that stay until the test ends.
type network struct {
	t      *testing.T
	hub    string
	agents int
}

// stayingNetwork starts site 0 with the settings of first.
func stayingNetwork(t *testing.T, sites []kedge.Site, first kedge.Agent) network {
	n := network{t, freeAddress(), len(sites)}
	ctx, stop := context.WithCancel(context.Background()) // the sites must stop before their files go
	var running sync.WaitGroup
	t.Cleanup(func() { stop(); running.Wait() })
	for i, site := range sites {
		a := kedge.Agent{}
		if i == 0 {
			a = first
		}
		a.ID, a.Site, a.Coordinator, a.Stay = fmt.Sprint(i), site, n.hub, true
		running.Go(func() {
			if err := kedge.RunAgent(ctx, a); ctx.Err() == nil {
				t.Errorf("site %s has not stayed: %v", a.ID, err)
			}
		})
	}
	return n
}

func (n network) lead(job kedge.Job) (*kedge.Model, error) {
	return kedge.RunCoordinator(n.t.Context(), kedge.Endpoint{Listen: n.hub}, job, kedge.Options{Agents: n.agents})
}

func TestAStrictSiteStaysThroughRefusalsAndKeepsItsOwnIntercept(t *testing.T) {
	dir, sites := t.TempDir(), small("logistic", 3, 1)
	strict := kedge.Agent{Policy: filepath.Join(dir, "policy.yaml"), Audit: filepath.Join(dir, "audit.jsonl"), Models: filepath.Join(dir, "models")}
	withheld := sites[0].Columns[0]
	policy := fmt.Sprintf("version: 1\ncolumns: [%s]\ncategorical: []\nmin-neighbours: 2\nmasked-only: true\nmatrices: false\n",
		strings.Join(sites[0].Columns[1:], ", "))
	wantNoError(t, os.WriteFile(strict.Policy, []byte(policy), 0o600))
	n := stayingNetwork(t, sites, strict)

	allowed := kedge.Job{Loss: "logistic", Lambda: new(0.01), Method: "newton", Drop: []string{withheld}, SiteIntercepts: true}
	var keys []string
	for key, change := range map[string]func(*kedge.Job){
		"masked-only":    func(j *kedge.Job) { j.Method = "auto" },
		"columns":        func(j *kedge.Job) { j.Drop, j.Weights = nil, withheld },
		"categorical":    func(j *kedge.Job) { j.Categorical = sites[0].Columns[1:2] },
		"min-neighbours": func(j *kedge.Job) { j.Graph = "path" },
	} {
		job := allowed
		change(&job)
		if _, err := n.lead(job); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(fmt.Sprint(err), "site 0: refused by the site's policy ("+key) {
			t.Errorf("a job that breaks %s gives %v", key, err)
		}
		keys = append(keys, key)
	}

	model, err := n.lead(allowed)
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(strict.Models, "*"))
	if own := model.SiteIntercepts[0]; len(files) != 1 || own.Intercept != nil || !own.Kept {
		t.Fatalf("the coordinator has %+v, and the site %q", own, files)
	}
	kept, err := kedge.LoadModel(files[0])
	wantNoError(t, err)
	open, err := kedge.Fit(t.Context(), sites, allowed, kedge.Options{})
	if err != nil {
		t.Fatal(err)
	}
	got := append(slices.Clone(kept.Coefficients), *kept.SiteIntercepts[0].Intercept)
	want := append(slices.Clone(open.Coefficients), *open.SiteIntercepts[0].Intercept)
	if relativeError(got, want, slices.Repeat([]float64{1}, len(want))) > 1e-5 {
		t.Errorf("the site has %v, want %v", got, want)
	}
	var refused []string
	for _, e := range auditOf(t, strict.Audit) {
		switch {
		case e.Event == audit.Refused:
			refused = append(refused, e.Key)
		case e.Event == audit.Sending && (!e.Masked || e.Name == "curvatures"), e.Event == audit.Described && slices.Contains(e.Columns, withheld):
			t.Errorf("the site has sent %+v %+v", e.Kind, e.Survey)
		}
	}
	if !slices.Equal(refused, keys) {
		t.Errorf("the audit has the refusals %q, want %q", refused, keys)
	}
}

func TestASiteDecidesOnItsBaselineHazardAndKeepsItsOwn(t *testing.T) {
	sites := small("poisson", 3, 1)
	for i := range sites {
		sites[i].Columns = append(slices.Clone(sites[i].Columns), "event")
		for k, row := range sites[i].Rows {
			sites[i].Rows[k] = append(slices.Clone(row), float64(min(k%3, 1)))
		}
	}
	job := kedge.Job{Loss: "cox", Event: "event", Lambda: new(0.0), Method: "newton", RiskAt: []float64{1}, CheckHazards: true}
	under := func(keys string) (*kedge.Model, kedge.Agent, error) {
		dir := t.TempDir()
		site := kedge.Agent{Policy: filepath.Join(dir, "policy.yaml"), Models: filepath.Join(dir, "models")}
		wantNoError(t, os.WriteFile(site.Policy, []byte("version: 1\nmasked-only: true\n"+keys), 0o600))
		model, err := stayingNetwork(t, sites, site).lead(job)
		return model, site, err
	}
	for keys, refusal := range map[string]string{"": "(summaries", "summaries: true\nmatrices: false\n": "(matrices"} {
		if _, _, err := under(keys); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(fmt.Sprint(err), refusal) {
			t.Errorf("a policy with %q gives %v", keys, err)
		}
	}

	model, site, err := under("summaries: true\n")
	wantNoError(t, err)
	if _, err := model.RiskAt(1, "0"); !strings.Contains(fmt.Sprint(err), "kept its baseline") {
		t.Errorf("the coordinator's model gives %v", err)
	}
	files, _ := filepath.Glob(filepath.Join(site.Models, "*"))
	kept, err := kedge.LoadModel(files[0])
	wantNoError(t, err)
	got, want := kept.Baseline.Sites[0].Hazard[0], fit(t, sites, job, kedge.Options{}).Baseline.Sites[0].Hazard[0]
	if got == nil || *got != *want {
		t.Errorf("the site has the hazard %v, want %v", got, *want)
	}
}
