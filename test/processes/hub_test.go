package processes

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func (n *network) startHub() {
	args := []string{"serve", "--listen", n.address, "--agents", fmt.Sprint(sites), "--state-dir", "hub", "--tls", "certs/coordinator"}
	n.coordinator = start(n.t, n.dir, filepath.Join(programs, "kedge"), args...)
}

// serve starts a hub with TLS, and its staying sites.
func (n *network) serve() {
	n.tls, n.stateDirs = true, true
	n.kedge("certs", "--out", "certs", "--agents", fmt.Sprint(sites), "--analysts", "ada")
	n.startHub()
	for i := range sites {
		n.reach[i] = append(n.reach[i], "--stay")
		n.startAgent(i)
	}
}

func (n *network) analyst(args ...string) *process {
	return start(n.t, n.dir, filepath.Join(programs, "kedge"),
		slices.Concat(args, []string{"--hub", n.address, "--tls", "certs/analyst-ada"})...)
}

func (n *network) submit(job []string) (id string) {
	p := n.analyst(append([]string{"fit", "--detach"}, job...)...)
	p.wantExit(0)
	return strings.TrimSpace(read(p.outputs, "stdout"))
}

// awaitRoundOnHub waits until the one job that has started is that far.
func (n *network) awaitRoundOnHub(round int) {
	n.coordinator.await(fmt.Sprint("round ", round), func() bool {
		traces, _ := filepath.Glob(filepath.Join(n.dir, "hub", "traces", "*.csv"))
		return len(traces) > 0 && strings.Count(read(traces[0]), "\n") > round
	})
}

func TestAKilledHubResumesItsJobsAndTheAnalystWaitsOn(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, longJob)
	n.reach[0] = []string{"--listen", "127.0.0.1:0"}
	n.serve()
	waiting := n.analyst(append([]string{"fit", "--trace", "trace.csv", "--checkpoint-every", "100"}, longJob...)...)
	n.awaitRoundOnHub(200)
	queued := n.submit(crossValidation)
	n.coordinator.kill()
	n.startHub()
	waiting.wantExit(0, "lost the hub", "resuming from a checkpoint")
	n.wantTheFilesOfFit("memory")

	n.job = crossValidation
	n.analyst("jobs", "fetch", queued, "--trace", "trace.csv").wantExit(0)
	n.wantTheFilesOfFit("memory")
	n.coordinator.signal(os.Interrupt)
	n.coordinator.wantExit(0)
}
