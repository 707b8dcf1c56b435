package deploy

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

const hubFixture = "testdata/inventory-v1-hub.yaml"

func TestAHubsSitesStayAndItsAnalystsGetBundles(t *testing.T) {
	dir := deployed(t, systemd, hubFixture)
	unit := read(t, dir, coordinatorName, "kedge-coordinator.service")
	wantLines(t, unit, "    serve ", `"--sites=oslo,\"Lima, Peru\""`, "--graph=ring", "--keep=48h", "--http=127.0.0.1:8080")
	wantLines(t, read(t, dir, "agent-oslo", "kedge-agent-oslo.service"), " --stay ")

	more := strings.NewReplacer("ada,", "ada, cyd,", "policy: policy.yaml, ", "").Replace(read(t, hubFixture))
	key := read(t, dir, "certs", "analyst-ada", pki.KeyFile)
	check(t, systemd.Write(beside(t, "inventory.yaml", more), dir))
	for _, name := range []string{"ada", "Ben Ode", "cyd"} {
		_, err := pki.Load(pki.BundleDir(filepath.Join(dir, "certs"), pki.Analyst(name)))
		check(t, err)
	}
	if read(t, dir, "certs", "analyst-ada", pki.KeyFile) != key {
		t.Error("deploying again has replaced an analyst's key")
	}
}

func TestAHubInComposeOpensItsPortAndFollowsItsGraph(t *testing.T) {
	const inventory = "version: 1\nhub: {analysts: [ada], graph: g.txt}\n" +
		"sites: [{id: a, data: a.csv}, {id: b, data: a.csv}, {id: c, data: a.csv}]\n"
	label := func(edges string) string {
		text := read(t, deployed(t, compose, beside(t, "inventory.yaml", inventory, "a.csv", "x,y\n", "g.txt", edges)), "docker-compose.yml")
		wantLines(t, text, `"127.0.0.1:7400:7400"`, "networks: [sites, default]", "--graph=/job/graph.xml")
		if strings.Count(text, "restart: unless-stopped") != 4 {
			t.Errorf("not everyone stays:\n%s", text)
		}
		return regexp.MustCompile(`labels: .*`).FindString(text)
	}
	if label("a b\nb c\n") == label("a b\na c\n") {
		t.Error("a new graph would not restart the hub")
	}
}

func TestAFaultyHubIsRefused(t *testing.T) {
	for keys, want := range map[string]string{
		"hub: {keep: 1h}":                        "nobody could submit",
		"hub: {analysts: [a, a]}":                "given twice",
		"hub: {analysts: [a], target: y}":        `unknown key "target"`,
		"hub: {analysts: [a], sites: [b]}":       "sets \"sites\" itself",
		"hub: {analysts: [a], max-queued: -1}":   "cannot be negative",
		"hub: {analysts: [a]}\njob: {lambda: 1}": "either a `job` or a `hub`",
	} {
		if err := systemd.Write(beside(t, "inventory.yaml", oneSite+keys+"\n"), t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", keys, err)
		}
	}
}
