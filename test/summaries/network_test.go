package summaries

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/summarize"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
	"github.com/kedge-opt/kedge/summary"
)

// network is sites that stay until the test ends. Site 0 keeps its audit and its results in dir.
type network struct {
	t            *testing.T
	address, dir string
	sites        int
}

// standing gives the first sites these policies.
func standing(t *testing.T, sites []kedge.Site, policies ...string) network {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	n := network{t, listener.Addr().String(), t.TempDir(), len(sites)}
	must(t, listener.Close())
	agents := make([]kedge.Agent, len(sites))
	agents[0] = kedge.Agent{Audit: filepath.Join(n.dir, "audit.jsonl"), Models: filepath.Join(n.dir, "results")}
	for i, policy := range policies {
		agents[i].Policy = write(t, "policy.yaml", "version: 1\n"+policy)
	}
	ctx, stop := context.WithCancel(context.Background()) // the sites must stop before their files go
	var running sync.WaitGroup
	t.Cleanup(func() { stop(); running.Wait() })
	for i, a := range agents {
		a.ID, a.Site, a.Coordinator, a.Stay = fmt.Sprint(i), sites[i], n.address, true
		running.Go(func() {
			if err := kedge.RunAgent(ctx, a); ctx.Err() == nil {
				t.Errorf("site %s has not stayed: %v", a.ID, err)
			}
		})
	}
	return n
}

func (n network) lead(request kedge.Request) (kedge.Result, error) {
	return kedge.Lead(n.t.Context(), kedge.Endpoint{Listen: n.address}, request, kedge.Options{Agents: n.sites})
}

func (n network) run(request kedge.Request) kedge.Result {
	n.t.Helper()
	result, err := n.lead(request)
	must(n.t, err)
	return result
}

func (n network) wantRefusal(request kedge.Request, key string) {
	n.t.Helper()
	if _, err := n.lead(request); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(fmt.Sprint(err), "policy ("+key+")") {
		n.t.Errorf("%s should break %s, and gives %v", request.Analysis, key, err)
	}
}

func (n network) audit() string {
	text, err := os.ReadFile(filepath.Join(n.dir, "audit.jsonl"))
	must(n.t, err)
	return string(text)
}

func TestMaskedOnlySitesGiveTheSameResultsBetweenFits(t *testing.T) {
	t.Parallel()
	sites := trial(t, 5, 120, 60, 90)
	n := standing(t, sites, "masked-only: true\nsummaries: true\nexpressions: true")
	for _, request := range requests(t) {
		got, want := n.run(request), run(t, sites, request)
		if v, ok := want.(*summary.Validation); ok { // site 0 keeps its own five measures and its plot
			v.Table = append(v.Table[:5], v.Table[10:]...)
			v.Calibration = got.(*summary.Validation).Calibration
		}
		if asJSON(t, got) != asJSON(t, want) || strings.Contains(asJSON(t, got), `"site":"0"`) {
			t.Errorf("got  %s\nwant %s", asJSON(t, got), asJSON(t, want))
		}
		n.run(kedge.Request{Job: kedge.Job{Formula: formulas["squared"], Lambda: new(0.0), Method: "newton"}})
	}
	for line := range strings.Lines(n.audit()) {
		if strings.Contains(line, `"sending"`) && !strings.Contains(line, `"masked":true`) {
			t.Errorf("the audit has %s", line)
		}
	}
	if kept, _ := filepath.Glob(filepath.Join(n.dir, "results", "*.json")); len(kept) != 6 {
		t.Errorf("the site has kept %q", kept)
	}
}

func TestAPolicyMustAllowSummaries(t *testing.T) {
	t.Parallel()
	n := standing(t, trial(t, 6, 40, 40), "expressions: true")
	for _, request := range requests(t) {
		n.wantRefusal(request, "summaries")
	}
}

func TestTheOtherKeysHoldForSummaries(t *testing.T) {
	t.Parallel()
	n := standing(t, trial(t, 7, 60, 40), "summaries: true\ncolumns: [arm, ward, age, days, died]\ncategorical: [arm]")
	d := n.run(kedge.Request{Analysis: "describe"})
	wantLines(t, d, "arm,drug,all,", "ward,,all,100,0,,", "weight,,all,40,60,")
	if strings.Contains(n.audit(), "east") {
		t.Error("the site has listed its wards")
	}
	n.run(kedge.Request{Analysis: "survival", Job: kedge.Job{Formula: "Surv(days, died) ~ arm"}})
	n.wantRefusal(kedge.Request{Analysis: "describe", By: "ward"}, "categorical")
	n.wantRefusal(kedge.Request{Analysis: "describe", By: "grade"}, "columns")
	n.wantRefusal(kedge.Request{Analysis: "describe", Job: kedge.Job{Where: "age > 50"}}, "expressions")
	n.wantRefusal(kedge.Request{Analysis: "validate", Model: fitted(t, "logistic", "died ~ log(age)")}, "expressions")

	n = standing(t, trial(t, 7, 60, 40), "summaries: true\nexpressions: true\nmin-rows: 20\nmin-difference: 5")
	for _, request := range requests(t) {
		n.run(request)
		request.Job.Where = "age > 80"
		n.wantRefusal(request, "min-rows")
		request.Job.Where = "age < 84"
		n.wantRefusal(request, "min-difference")
	}
}

func TestADescriptionHonoursMinSupport(t *testing.T) {
	t.Parallel()
	text := "x,flag 7,1" + strings.Repeat(" 1,0 2,0 3,0", 10)
	n := standing(t, files(t, text, text), "summaries: true\nmin-support: 5")
	n.wantRefusal(kedge.Request{Analysis: "describe"}, "min-support")
	wantLines(t, n.run(kedge.Request{Analysis: "describe", Job: kedge.Job{Drop: []string{"flag"}}}), "x,,all,62,0,")
}

func TestSmallCountsAreConcealed(t *testing.T) {
	t.Parallel()
	common := strings.Repeat(" a,u,1 a,v,2 b,u,3 b,v,4", 6)
	sites := files(t, "g,level,x"+common+" a,secret,5", "g,level,x"+common+" a,rare,NA b,rare,6 b,rare,7")
	n := standing(t, sites, "summaries: true\nmin-count: 3", "summaries: true\nmin-count: 0")
	d := n.run(kedge.Request{Analysis: "describe", By: "g"})
	wantLines(t, d, "level,rare,a,<3,0,,,,,,,", "level,rare,b,<3,", "level,(other),all,<3,", "x,,all,,<3,", "x,,a,,<3,")
	if strings.Contains(asJSON(t, d)+n.audit(), "secret") {
		t.Error("a level of one row has left its site")
	}

	n = standing(t, trial(t, 8, 150, 12, 40, 3), "summaries: true\nexpressions: true\nmin-count: 5")
	for _, request := range requests(t) {
		result, concealed := n.run(request), 0
		for _, line := range tableOf(t, result) {
			for _, name := range []string{"n", "missing", "rows", "events", "at_risk", "censored"} {
				if count := number(line[name]); 0 < count && count < 5 {
					t.Errorf("%s shows %v", request.Analysis, line)
				}
				concealed += strings.Count(line[name], "<5")
			}
		}
		if s := studyOf(result); concealed == 0 || s.MinCount != 5 || s.Sites[3].Rows.String() != "<5" {
			t.Errorf("%s has %d concealed counts, and %+v", request.Analysis, concealed, s)
		}
	}
}

// faulty abandons the epoch at one of its answers.
type faulty struct {
	task.Worker
	left *int
}

func (w faulty) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	*w.left--
	if *w.left == 0 {
		return nil, question.ErrShape
	}
	return w.Worker.Answer(request)
}

func TestAFaultChangesNoBit(t *testing.T) {
	t.Parallel()
	sites := trial(t, 9, 50, 40, 30)
	for _, request := range requests(t) {
		want := run(t, sites, request)
		for _, sum := range []int{2, studyOf(want).Sums} {
			ctx := cluster.WithInstrument(t.Context(), func(c *cluster.Config) { c.Workers[1] = faulty{c.Workers[1], &sum} })
			got, err := kedge.Run(ctx, sites, request, kedge.Options{GRPC: true, StateDir: t.TempDir()})
			must(t, err)
			if sum >= 0 || asJSON(t, got) != asJSON(t, want) {
				t.Errorf("%s: got %s\nwant %s", request.Analysis, asJSON(t, got), asJSON(t, want))
			}
		}
	}
}

func TestAStateDirectoryBelongsToOneRequest(t *testing.T) {
	sites, all := trial(t, 10, 50, 40), requests(t)
	for k, request := range all {
		options := kedge.Options{StateDir: t.TempDir()}
		want, err := kedge.Run(t.Context(), sites, request, options)
		must(t, err)
		got, err := kedge.Run(t.Context(), sites, request, options)
		if err != nil || asJSON(t, got) != asJSON(t, want) {
			t.Errorf("%s again: %v", request.Analysis, err)
		}
		changed := []kedge.Request{
			{Analysis: "describe", By: "ward"}, {Analysis: "survival", Job: request.Job, Every: 3},
			{Analysis: "validate", Model: fitted(t, "logistic", "died ~ age")},
		}[k]
		for _, other := range []kedge.Request{changed, all[(k+1)%3], {Job: kedge.Job{Formula: formulas["squared"]}}} {
			if _, err := kedge.Run(t.Context(), sites, other, options); !errors.Is(err, kedge.ErrBadInput) {
				t.Errorf("the directory of %s gives %q %v", request.Analysis, other.Analysis, err)
			}
		}
	}
}

func TestRequestsAndResultsSurviveJSON(t *testing.T) {
	sites := trial(t, 11, 40, 1)
	for _, request := range requests(t) {
		text, err := json.Marshal(request)
		must(t, err)
		var stored kedge.Request
		must(t, json.Unmarshal(text, &stored))
		want := asJSON(t, run(t, sites, request))
		decoded, err := stored.Decode([]byte(want))
		must(t, err)
		if asJSON(t, decoded) != want || asJSON(t, run(t, sites, stored)) != want {
			t.Errorf("%s has changed", request.Analysis)
		}
	}
}

func TestFormat1StillOpens(t *testing.T) {
	for _, analysis := range []string{"describe", "survival", "validate"} {
		path := filepath.Join("testdata", analysis+"-1.json")
		want, err := os.ReadFile(path)
		must(t, err)
		result, err := kedge.Request{Analysis: analysis}.Decode(want)
		must(t, err)
		copied := filepath.Join(t.TempDir(), "copy.json")
		must(t, result.Save(copied))
		if got, _ := os.ReadFile(copied); string(got) != string(want) {
			t.Errorf("%s comes back as\n%s", path, got)
		}
	}
}

func TestTheSecurityPageListsEveryQuestion(t *testing.T) {
	page, err := os.ReadFile("../../docs/security.md")
	must(t, err)
	for _, about := range summarize.Questions() {
		if !about.Masked || !strings.Contains(string(page), "`"+about.Name+"`") {
			t.Errorf("docs/security.md needs a row for %+v, which must be masked", about)
		}
	}
}
