package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

func agentUnder(t *testing.T, policy string) kedge.Agent {
	dir := t.TempDir()
	a := kedge.Agent{Policy: filepath.Join(dir, "policy.yaml"), Audit: filepath.Join(dir, "audit.jsonl")}
	wantNoError(t, os.WriteFile(a.Policy, []byte("version: 1\n"+policy), 0o600))
	return a
}

// wantVerdict takes the key and a part of the refusal, or nothing for a job that must run.
func (n network) wantVerdict(job kedge.Job, key, part string) {
	n.t.Helper()
	job.Lambda, job.Method = new(0.01), "newton"
	_, err := n.lead(job)
	if key == "" && err == nil {
		return
	}
	if text := fmt.Sprint(err); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(text, "policy ("+key+")") ||
		!strings.Contains(text, part) {
		n.t.Errorf("%q where %q gives %v; want the key %q with %q", job.Formula, job.Where, err, key, part)
	}
}

func TestAPolicyRefusesExpressionsUnlessItAllowsThem(t *testing.T) {
	n := stayingNetwork(t, wardSites(t, 2, 40), agentUnder(t, "min-rows: 5\n"))
	n.wantVerdict(kedge.Job{Formula: "y ~ age"}, "expressions", "expressions: true")
	n.wantVerdict(kedge.Job{Target: "y", Features: []string{"age"}, Where: "age > 50"}, "expressions", "--where")
	n.wantVerdict(kedge.Job{Target: "y", Features: []string{"age"}}, "", "")
}

func TestAPolicyJudgesWhatExpressionsReadAndGive(t *testing.T) {
	agent := agentUnder(t, "expressions: true\ncolumns: [age, dose, arm, ward, y, sick, "+
		"days]\ncategorical: [arm]\nmin-rows: 20\nmin-count: 5\nmasked-only: true\n")
	n := stayingNetwork(t, wardSites(t, 2, 120), agent)
	for _, c := range []struct{ formula, where, key, part string }{
		{"y ~ arm * cut(age, c(0, 65, Inf)) + log(dose) + scale(days)", "ward != 'c'", "", ""},
		{"y ~ arm * ns(age, 3, Boundary.knots = c(45, 85)) + I(ward == 'a')", "", "", ""},
		{"y ~ log(w)", "", "columns", `"w"`},
		{"y ~ age", "visits > 0", "columns", `"visits"`},
		{"y ~ ward", "", "categorical", `"ward"`},
		{"y ~ factor(age - 1)", "", "categorical", `"age"`},
		{"y ~ ifelse(age > 60, ward, 'young')", "", "categorical", `"ward"`},
		{"Surv(days, ifelse(age == 93, ward, 'none')) ~ dose", "", "categorical", `"ward"`},
		{"y ~ dose", "age > 86", "min-rows", "20 rows"},
		{"y ~ I(age == 93)", "", "min-count", "I(age == 93)"},
		{"y ~ I(dose * (age == 93))", "", "min-count", "rests on"},
		{"y ~ I(dose + 1e6 * (age == 93))", "", "min-count", "rests on"},
		{"y ~ exp(age)", "", "min-count", "exp(age)"},
		{"I(y * (age == 93)) ~ dose", "", "min-count", "rests on"},
		{"y ~ dose + offset(1 * (age == 93))", "", "min-count", "offset"},
		{"Surv(days, sick) ~ dose + strata(age == 93)", "", "min-count", "strata"},
		{"y ~ I(age > 70) * I(age < 73)", "", "min-count", "I(age > 70):I(age < 73) rests on"},
		{"y ~ age + pmin(age, 92)", "", "min-count", "pmin(age, 92) singles out a row"},
		{"y ~ ns(age, 3)", "", "min-count", "as in ns(age, 3, Boundary.knots = c(LOW, HIGH))"},
		{"y ~ ns(age, 4, Boundary.knots = c(88, 200))", "", "min-count", "between two knots"},
	} {
		n.wantVerdict(kedge.Job{Formula: c.formula, Where: c.where}, c.key, c.part)
	}
	n.wantVerdict(kedge.Job{Formula: "y ~ ifelse(age == 93, dose, NA)", Missing: "mean"}, "min-count", "rests on")

	entries := auditOf(t, agent.Audit)
	first := func(event audit.Event) audit.Entry {
		return entries[slices.IndexFunc(entries, func(e audit.Entry) bool { return e.Event == event })]
	}
	if asked := string(first(audit.Asked).Table); !strings.Contains(asked, "log(dose) + scale(days)") ||
		!strings.Contains(asked, "ward != ") {
		t.Errorf("the audit has the job %s", asked)
	}
	if columns := first(audit.Described).Columns; !slices.Contains(columns, "ward") || !slices.Contains(columns, "dose") {
		t.Errorf("the audit has the columns %q", columns)
	}
}

// thinSites have ordinary columns, and some that rest on the first row alone.
func thinSites(t *testing.T) (sites []kedge.Site) {
	for site := range 2 {
		text := "x,once,filled,tiny,ordinary,y\n"
		for i := range 30 {
			once, filled, tiny := 0, "", 1e-12
			if i == 0 {
				once, filled, tiny = 1, fmt.Sprint(site), 1
			}
			text += fmt.Sprintf("%d,%d,%s,%g,%g,%d\n", i%7, once, filled, tiny, 0.3+float64(i%5), i%11)
		}
		sites = append(sites, csvSite(t, text))
	}
	return sites
}

func TestMinRowsCountsTheRowsThatWeighAndPlainColumnsHaveAKeyOfTheirOwn(t *testing.T) {
	single := kedge.Job{Features: []string{"x", "once"}}
	filledOnce := kedge.Job{Features: []string{"x", "filled"}, Missing: "mean"}

	n := stayingNetwork(t, thinSites(t), agentUnder(t, "min-rows: 30\nmin-count: 5\nmasked-only: true\n"))
	n.wantVerdict(kedge.Job{Features: []string{"x"}, Weights: "tiny"}, "min-rows", "outweigh")
	n.wantVerdict(kedge.Job{Features: []string{"x"}, Weights: "ordinary"}, "", "")
	n.wantVerdict(single, "", "")
	n.wantVerdict(filledOnce, "", "")

	n = stayingNetwork(t, thinSites(t), agentUnder(t, "min-support: 5\n"))
	n.wantVerdict(single, "min-support", `"once"`)
	n.wantVerdict(filledOnce, "min-support", `"filled"`)
	n.wantVerdict(kedge.Job{Features: []string{"x"}, Target: "once"}, "min-support", `"once"`)
	n.wantVerdict(kedge.Job{Features: []string{"x"}, Weights: "ordinary"}, "", "")
}

func TestMinDifferenceSurvivesARestartAndAChangedFile(t *testing.T) {
	rows := func(from, to int) (text string) {
		for i := from; i < to; i++ {
			text += fmt.Sprintf("%d,%d,%d\n", i, i*i%17, i%5)
		}
		return text
	}
	const header = "id,x,y\n"
	sites := []kedge.Site{csvSite(t, header+rows(0, 40)), csvSite(t, header+rows(0, 60))}
	agent := agentUnder(t, "expressions: true\nmin-difference: 5\n")
	agent.StateDir = t.TempDir()
	where := func(condition string) kedge.Job { return kedge.Job{Formula: "y ~ x", Where: condition} }

	t.Run("at first", func(t *testing.T) {
		n := stayingNetwork(t, sites, agent)
		n.wantVerdict(where("id < 30"), "", "")
		n.wantVerdict(where("id < 29"), "min-difference", "fewer than 5 rows")
		n.wantVerdict(where("id > 1 & id < 32"), "min-difference", "")
		n.wantVerdict(where("id < 25"), "", "") // a refused job has used no rows
		n.wantVerdict(kedge.Job{Formula: "x ~ log1p(y)", Where: "!(id >= 30)"}, "", "")
		n.wantVerdict(kedge.Job{Formula: "y ~ ifelse(id == 3, NA, x)", Where: "id < 30", Missing: "drop"}, "min-difference", "")
		n.wantVerdict(where(""), "", "")
	})
	t.Run("after a restart", func(t *testing.T) {
		n := stayingNetwork(t, sites, agent)
		n.wantVerdict(where("id < 34"), "min-difference", "")
		for _, c := range []struct{ text, key string }{
			{rows(20, 40) + rows(0, 20), ""}, {rows(0, 44), "min-difference"}, {rows(0, 45), ""},
		} {
			wantNoError(t, os.WriteFile(sites[0].File, []byte(header+c.text), 0o600))
			n.wantVerdict(kedge.Job{}, c.key, "")
		}
	})
}

// strokeSites returns a file for each country with at least 100 patients.
func strokeSites(t *testing.T) (sites []kedge.Site) {
	header, rows, _ := strings.Cut(string(readFile(t, reference.Path(t, "data/stroke/ist.csv"))), "\n")
	byCountry := map[string][]string{}
	for row := range strings.Lines(rows) {
		country, _, _ := strings.Cut(row, ",")
		byCountry[country] = append(byCountry[country], row)
	}
	for _, country := range slices.Sorted(maps.Keys(byCountry)) {
		if rows := byCountry[country]; len(rows) >= 100 {
			sites = append(sites, csvSite(t, header+"\n"+strings.Join(rows, "")))
		}
	}
	return sites
}

// guidesPolicy is the one in the guide for a site, with the stroke trial's columns.
func guidesPolicy(t *testing.T) string {
	_, rest, _ := strings.Cut(string(readFile(t, "docs/operate/site.md")), "```yaml\nversion: 1")
	policy, _, _ := strings.Cut(rest, "```")
	if !strings.Contains(policy, "min-support") {
		t.Fatalf("the guide's policy is %q", policy)
	}
	return regexp.MustCompile(`(?m)^(columns|categorical):.*$`).ReplaceAllString(policy, "") + "categorical: [SEX, RXASP, RXHEP, RCONSC]\n"
}

func TestTheGuidesPolicyAllowsAnOrdinaryStudy(t *testing.T) {
	sites, policy := strokeSites(t), guidesPolicy(t)
	n := network{t, freeAddress(), len(sites)}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	for i, site := range sites {
		a := agentUnder(t, policy)
		a.ID, a.Site, a.Coordinator, a.Stay, a.Audit = fmt.Sprint(i), site, n.hub, true, ""
		running.Go(func() { _ = kedge.RunAgent(ctx, a) }) // a site that fails shows in the jobs
	}
	const spline = "ns(AGE, 3, Boundary.knots = c(50, 90))"
	for _, job := range []kedge.Job{
		{Formula: "DIED ~ RXASP", Loss: "logistic"},
		{Formula: "DIED ~ RXASP + AGE + SEX + I(RCONSC != 'F')", Loss: "logistic"},
		{Formula: "DIED ~ RXASP * SEX + " + spline + " + log(RSBP)", Loss: "logistic"},
		{Formula: "DIED ~ RXASP * scale(AGE) + I(RXHEP != 'N')", Loss: "logistic"},
		{Formula: "DIED ~ RXASP + cut(AGE, c(0, 70, Inf)) + sqrt(RDELAY)", Loss: "logistic"},
		{Formula: "Surv(TD, DIED) ~ RXASP + AGE + I(AGE^2) + strata(SEX)"},
		{Formula: "Surv(pmin(TD, 180), DIED == 1 & TD <= 180) ~ RXASP + SEX + I(RSBP/10)"},
		{Formula: "log(RSBP) ~ SEX * " + spline},
		{Formula: "RSBP ~ AGE + SEX", Where: "STYPE != 'OTH' & RDELAY <= 24"},
		{Formula: "RDELAY ~ I(RCONSC != 'F') + AGE + pmin(RSBP, 200)", Where: "STYPE != 'OTH'"},
	} {
		job.Lambda, job.Method, job.Missing, job.StandardErrors = new(0.0), "newton", "drop", "model"
		if _, err := n.lead(job); err != nil {
			t.Errorf("%s where %q: %v", job.Formula, job.Where, err)
		}
	}
}
