package processes

import (
	"os"
	"syscall"
	"testing"
	"time"
)

func TestKilledProcessesResumeToTheSameFiles(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, longJob)
	n.stateDirs = true
	often := []string{"--checkpoint-every", "100"}
	n.startAll(often...)

	n.awaitRounds(150)
	n.agents[1].kill()
	n.startAgent(1)
	n.coordinator.awaitLog("resuming from")

	n.awaitRounds(150)
	n.coordinator.kill()
	n.startCoordinator(often...)
	n.coordinator.awaitLog("resuming from")

	n.awaitRounds(150)
	for _, p := range n.everyone() {
		p.kill()
	}
	n.startAll(often...)
	n.wantAllToExit(0)
	wantWords(t, n.coordinator.log(), "resuming from")
	n.wantTheFilesOfFit("memory")

	n.startAll(often...)
	n.wantAllToExit(0, "already finished")
	n.wantTheFilesOfFit("memory")
}

func TestSignalsSaveTheRun(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, longJob)
	n.stateDirs = true
	never := []string{"--checkpoint-every", "1000000"}
	n.startAll(never...)

	n.awaitRounds(20)
	n.agents[2].signal(syscall.SIGTERM)
	n.agents[2].wantExit(1, "interrupted")
	n.startAgent(2)
	n.coordinator.awaitLog("resuming from")

	n.awaitRounds(20)
	for _, p := range n.everyone() { // Ctrl-C on a terminal that they share
		p.signal(os.Interrupt)
	}
	n.wantAllToExit(1, "interrupted")
	wantWords(t, n.coordinator.log(), "saved after round", "run the same command again")

	n.startAll(never...)
	n.wantAllToExit(0)
	wantWords(t, n.coordinator.log(), "resuming from")
	n.wantTheFilesOfFit("memory")
}

func TestAnInterruptWithoutAStateDirectoryEndsEveryAgent(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, endlessJob)
	n.startAll()
	n.awaitRounds(20)
	n.coordinator.signal(syscall.SIGTERM)
	n.coordinator.wantExit(1)
	for _, agent := range n.agents {
		select {
		case <-agent.done:
		case <-time.After(10 * time.Second):
			t.Fatalf("%v is still running", agent.cmd.Args)
		}
	}
	n.wantAllToExit(1, "interrupted")
}
