package processes

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestProcessesInAnyOrderWriteTheFilesOfFit(t *testing.T) {
	for _, agentsFirst := range []int{0, 1, sites} {
		t.Run(fmt.Sprint(agentsFirst, " agents first"), func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t, crossValidation)
			if n.tls = agentsFirst == 1; n.tls {
				n.kedge("certs", "init", "--out", "certs", "--agents", fmt.Sprint(sites))
			}
			for i := range agentsFirst {
				n.startAgent(i)
			}
			for _, agent := range n.agents[:agentsFirst] {
				agent.awaitLog("waiting for the coordinator")
			}
			n.startCoordinator()
			n.coordinator.awaitLog("listening")
			for i := sites - 1; i >= agentsFirst; i-- {
				n.startAgent(i)
			}
			n.wantAllToExit(0)
			n.wantTheFilesOfFit("memory")
			n.wantTheFilesOfFit("grpc")
			for _, p := range n.everyone() {
				if strings.Contains(p.log(), "WARN") {
					t.Errorf("%v warns although nothing went wrong", p.cmd.Args)
				}
			}
		})
	}
}

func TestAgentsSucceedWheneverAModelIsWritten(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, crossValidation)
	n.startAll("--max-rounds", "3")
	n.coordinator.wantExit(3, "--max-rounds")
	for _, agent := range n.agents {
		agent.wantExit(0)
	}
	wantWords(t, read(n.dir, "model.json"), `"converged": false`)
}

func TestARefusedJobEndsEveryone(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, []string{"--target", "price"})
	n.startAll()
	n.wantAllToExit(2, `"price"`)
}

func TestABadCellEndsEveryoneButIsQuotedOnlyAtItsSite(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, crossValidation)
	lines := strings.Split(read(n.dir, siteFile(1)), "\n")
	_, rest, _ := strings.Cut(lines[30], ",")
	lines[30] = "5ecret," + rest
	check(t, os.WriteFile(filepath.Join(n.dir, siteFile(1)), []byte(strings.Join(lines, "\n")), 0o600))
	n.startAll()
	n.wantAllToExit(2, "site-1.csv, line 31, column 1")
	for _, p := range n.everyone() {
		if quotes := strings.Contains(p.log(), "5ecret"); quotes != (p == n.agents[1]) {
			t.Errorf("whether %v quotes the cell is %t", p.cmd.Args, quotes)
		}
	}
}

func TestARunCanBeWatched(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, endlessJob)
	n.jsonLogs = true
	n.startAll("--http", "127.0.0.1:0")
	n.coordinator.await("the status showed the rounds", func() bool {
		return n.rounds() > 0 && strings.Contains(n.kedge("status", n.address), "slowest")
	})
	status := n.kedge("status", n.address)
	if wantWords(t, status, "fitting", "residual"); strings.Count(status, "connected") != sites {
		t.Errorf("the status lacks a site:\n%s", status)
	}

	response, err := http.Get(regexp.MustCompile(`http://127.0.0.1:\d+`).FindString(n.coordinator.log()) + "/metrics")
	check(t, err)
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	check(t, err)
	if !regexp.MustCompile(`(?m)^kedge_round [1-9]`).Match(metrics) {
		t.Errorf("the metrics show no round:\n%s", metrics)
	}
	wantWords(t, string(metrics), "kedge_residual ", "kedge_beta ", "kedge_recoveries_total 0", `site="2"`)

	n.coordinator.signal(os.Interrupt)
	n.wantAllToExit(1, `"level":"error"`)
	for _, p := range n.everyone() {
		for line := range strings.Lines(p.log()) {
			if !json.Valid([]byte(line)) {
				t.Errorf("this is not JSON: %s", line)
			}
		}
	}
}
