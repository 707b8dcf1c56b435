package command_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/command"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

const endlessFit = "fit --sites 0,1 --lambda 0.01 --tol 0 --max-rounds 1000000000"

// standingHub has TLS, the analysts ada and ben, and three staying sites. Site 2 is masked-only, and serves only ada.
type standingHub struct {
	t                  *testing.T
	dir, address, page string
	files              []string
}

func unusedAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// background runs a command until stop, which returns how it has ended.
func background(t *testing.T, args ...string) (stop func() result) {
	ctx, cancel := context.WithCancel(context.Background())
	var stdout, stderr bytes.Buffer
	root, code := command.New(), make(chan int, 1)
	root.SetArgs(args)
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	go func() { code <- cli.Execute(ctx, root) }()
	stop = sync.OnceValue(func() result {
		cancel()
		r := result{t: t, args: args, code: <-code}
		r.stdout, r.stderr = stdout.String(), stderr.String()
		return r
	})
	t.Cleanup(func() { stop() })
	return stop
}

func newHub(t *testing.T) standingHub {
	h := standingHub{t: t, dir: t.TempDir(), address: unusedAddress(t), page: unusedAddress(t)}
	run(t, "certs", "init", "--out", h.dir, "--agents", "3", "--analysts", "ada,ben").exits(0)
	background(t, "serve", "--listen", h.address, "--tls", h.path("coordinator"), "--state-dir", h.path("state"), "--agents", "3",
		"--http", h.page)
	data := sample("squared", 90, 2)
	for i := range 3 {
		h.files = append(h.files, data[30*i:30*(i+1)].file(t))
		args := []string{"agent", "--stay", "--id", fmt.Sprint(i), "--data", h.files[i], "--coordinator", h.address, "--tls",
			h.path(fmt.Sprint("agent-", i))}
		if i == 2 {
			policy := write(t, "policy.yaml", "version: 1\nmasked-only: true\nsummaries: true\nexpressions: true\nanalysts: [ada]\n")
			args = append(args, "--policy", policy, "--audit", h.path("audit.jsonl"))
		}
		background(t, args...)
	}
	return h
}

func (h standingHub) path(name string) string { return filepath.Join(h.dir, name) }

func (h standingHub) line(bundle, words string, rest ...string) []string {
	return slices.Concat(strings.Fields(words), rest, []string{"--hub", h.address, "--tls", h.path(bundle)})
}

func (h standingHub) as(bundle, words string, rest ...string) result {
	return run(h.t, h.line(bundle, words, rest...)...)
}

func (h standingHub) detach(words string) (id string) {
	return strings.TrimSpace(h.as("analyst-ada", words, "--detach").exits(0).stdout)
}

// awaitJob returns the id of the first job that the operator sees in a state.
func (h standingHub) awaitJob(state string) string {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if found := regexp.MustCompile(`(\w+) +` + state).FindStringSubmatch(h.as("coordinator", "jobs list").stdout); found != nil {
			return found[1]
		}
	}
	h.t.Fatalf("no job is %s", state)
	return ""
}

// awaitSite returns once the hub has the site's connection.
func (h standingHub) awaitSite(id string) {
	h.as("coordinator", "jobs list").exits(0) // which waits for the hub to start
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if strings.Contains(h.get("/metrics"), `kedge_hub_site_connected{site="`+id+`"} 1`) {
			return
		}
	}
	h.t.Fatalf("site %s is not connected", id)
}

func (h standingHub) get(path string) string {
	request, err := http.NewRequestWithContext(h.t.Context(), http.MethodGet, "http://"+h.page+path, nil)
	check(h.t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	check(h.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(h.t, err)
	return string(body)
}

// outputs returns the flags of a fit's files, and what gives their contents, of the report only the curves.
func outputs(t *testing.T) (flags []string, contents func() []string) {
	dir := t.TempDir()
	for _, name := range []string{"out", "table", "trace", "report"} {
		flags = append(flags, "--"+name, filepath.Join(dir, name))
	}
	return flags, func() []string {
		return []string{read(t, flags[1]), read(t, flags[3]), read(t, flags[5]), curvesIn(t, read(t, flags[7]))}
	}
}

func curvesIn(t *testing.T, report string) string {
	curves := regexp.MustCompile(`"curves":\{"residual":\{"x":\[1,.*?"recoveries"`).FindString(report)
	if curves == "" {
		t.Error("the report has no curves")
	}
	return curves
}

func TestAHubGivesTheFilesAndExitCodesOfOneProcess(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	graph := write(t, "graph.txt", "0 1\n")
	for _, c := range []struct {
		job, onHub, local string
		sites, code       int
		says              string
	}{
		{"--lambda 0.1", "--sites 0,1", "", 2, 0, "the hub has the job"},
		{"--lambda 0.1 --max-rounds 3 --method adaptive --graph " + graph, "", "", 2, 3, "not converged"},
		{"--folds 3", "", "--method newton", 3, 0, "runs as --method newton, since the policy at site 2 is masked-only"},
	} {
		flags, local := outputs(t)
		run(t, slices.Concat(strings.Fields("fit "+c.job+" "+c.local), h.files[:c.sites], flags)...).exits(c.code)
		flags, attended := outputs(t)
		h.as("analyst-ada", "fit "+c.job+" "+c.onHub, flags...).exits(c.code, c.says)
		flags, fetched := outputs(t)
		id := h.detach("fit " + c.job + " " + c.onHub)
		contains(t, h.as("analyst-ada", "jobs fetch "+id, flags...).exits(c.code).stdout, "coefficients")
		if want := local(); !slices.Equal(attended(), want) || !slices.Equal(fetched(), want) || curvesIn(t, h.get("/jobs/"+id)) != want[3] {
			t.Errorf("%s: one process gives\n%q\nthe hub\n%q\nand fetch\n%q", c.job, want, attended(), fetched())
		}
	}
	h.as("analyst-ada", "fit --sites 0,1 --lambda 0.1 --method async --out=").exits(0)
	contains(t, read(t, h.path("audit.jsonl")), `"analyst":"ada"`)
	h.awaitSite("2")
	contains(t, h.get("/"), "connected", "not converged", `href="jobs/`)
	contains(t, h.get("/metrics"), `kedge_hub_jobs{state="done"} 7`, `kedge_hub_site_connected{site="2"} 1`)
}

func TestAHubRunsTheSummaries(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	model := fit(t, "--lambda 0.1", h.files...).exits(0).modelPath
	for _, analysis := range []string{"describe", "validate " + model, "survival --formula Surv(abs(y),y>0)~1 --every 0.5"} {
		run(t, slices.Concat(strings.Fields(analysis), h.files[:2], []string{"--out", h.path("local.json")})...).exits(0)
		h.as("analyst-ada", analysis, "--out=").exits(0) // the masked-only site keeps its own measures, which a file does not
		analysis += " --sites 0,1"
		h.as("analyst-ada", analysis, "--out", h.path("hub.json")).exits(0)
		id := h.detach(analysis)
		h.as("analyst-ada", "jobs fetch "+id, "--out", h.path("fetched.json")).exits(0)
		if want := read(t, h.path("local.json")); read(t, h.path("hub.json")) != want || read(t, h.path("fetched.json")) != want {
			t.Errorf("%s gives\n%s\nand on the hub\n%s", analysis, want, read(t, h.path("hub.json")))
		}
		contains(t, h.get("/jobs/"+id), "<table")
	}
}

func TestEachBundleKeepsToItsRole(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	h.awaitSite("0") // after a job it calls anew, and its place is free meanwhile
	run(t, "agent", "--id", "0", "--data", h.files[0], "--coordinator", h.address, "--tls", h.path("agent-0")).exits(2, "already running")
	id := h.detach("fit --lambda 0.1")
	for _, verb := range []string{"show", "cancel", "fetch"} {
		h.as("analyst-ben", "jobs "+verb+" "+id).exits(2, "you have no job")
	}
	if list := h.as("analyst-ben", "jobs list").exits(0).stdout; strings.Contains(list, id) {
		t.Errorf("ben sees\n%s", list)
	}
	contains(t, h.as("analyst-ada", "jobs show "+id).exits(0).stdout, "ada", "0, 1, 2")
	contains(t, h.as("coordinator", "jobs list").exits(0).stdout, id)
	for words, c := range map[string][2]string{
		`only analysts have jobs`:                    {"agent-0", "fit"},
		`only an analyst can submit`:                 {"coordinator", "fit"},
		`does not serve the analyst "ben"`:           {"analyst-ben", "fit"},
		`refused by the site's policy (masked-only)`: {"analyst-ada", "fit --method auto"},
		`the hub has no site "7"`:                    {"analyst-ada", "fit --sites 0,7"},
		`must lie between 0 (ridge) and 1`:           {"analyst-ada", "fit --l1-ratio 2"},
		`a hub has its own sites and state`:          {"analyst-ada", "fit --state-dir state"},
		`leave out the files`:                        {"analyst-ada", "fit rows.csv"},
		`the flags of a file's format`:               {"analyst-ada", "fit --sheet a"},
	} {
		h.as(c[0], c[1], "--out=").exits(2, words)
	}
	run(t, "agent", "--id", "ada", "--data", h.files[0], "--coordinator", h.address, "--tls", h.path("analyst-ada")).exits(2,
		`belongs to analyst "ada"`)
}

func TestAnInterruptCancelsAJobButNotAFetchedOne(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	interrupt := background(t, h.line("analyst-ada", endlessFit, "--out=")...)
	running := h.awaitJob("running")
	queued := h.detach("fit --lambda 0.1")
	stopFetch := background(t, h.line("analyst-ada", "jobs fetch "+queued, "--out=")...)
	contains(t, h.as("analyst-ada", "jobs show "+queued).stdout, "queued")
	stopFetch().exits(1)
	interrupt().exits(1, "interrupted; job "+running+" is cancelled")
	h.as("analyst-ada", "jobs fetch "+running, "--out=").exits(1, "cancelled")
	h.as("analyst-ada", "jobs fetch "+queued, "--out=").exits(0)
	contains(t, h.as("analyst-ada", "jobs cancel "+queued).exits(0).stdout, "had already ended")
}

func TestARevokedAnalystLosesTheirCallsAndTheirJobs(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	ended := make(chan result)
	go func() { ended <- h.as("analyst-ben", endlessFit, "--out=") }()
	id := h.awaitJob("running")
	run(t, "certs", "revoke", "--out", h.dir, "--analysts", "ben").exits(0)
	(<-ended).exits(2, "revoked")
	h.as("analyst-ben", "jobs list").exits(2, "revoked")
	h.awaitJob("cancelled")
	contains(t, h.as("coordinator", "jobs show "+id).stdout, `analyst "ben" has been revoked`)
}

func TestAnAnalystCanKeepTheirOwnKey(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	run(t, "certs", "request", "--out", h.path("own"), "--analyst", "cyd").exits(0)
	run(t, "certs", "sign", h.path("own/tls.csr"), "--out", h.dir, "--id", "cyd").exits(2, `of analyst "cyd", not of agent "cyd"`)
	run(t, "certs", "sign", h.path("own/tls.csr"), "--out", h.dir, "--analyst", "cyd").exits(0)
	run(t, "certs", "renew", "--out", h.dir, "--analysts", "cyd").exits(0)
	check(t, os.CopyFS(h.path("own"), os.DirFS(h.path("analyst-cyd"))))
	h.as("own", "jobs list").exits(0)
}

func TestAHubRefusesFaultySettings(t *testing.T) {
	for flags, words := range map[string]string{
		"--listen :0 --agents 2":                    "only loopback",
		"--listen :0 --agents 2 --insecure":         "anyone could submit",
		"--listen 127.0.0.1:0":                      "say which sites",
		"--listen 127.0.0.1:0 --agents 2 --sites a": "say which sites",
		"--listen 127.0.0.1:0 --sites a,a":          "given twice",
		"--listen 127.0.0.1:0 --sites a --keep 0":   "must be positive",
		"--listen 127.0.0.1:0 --sites a --http x":   "--http",
	} {
		run(t, append(strings.Fields("serve "+flags), "--state-dir", t.TempDir())...).exits(2, words)
	}
	run(t, "fit", "rows.csv", "--detach").exits(2, "add --hub")
}
