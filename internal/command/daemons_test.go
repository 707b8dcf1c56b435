package command_test

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestDaemonsGiveTheModelOfFit(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	address, out := listener.Addr().String(), filepath.Join(t.TempDir(), "model.json")
	check(t, listener.Close())
	data := sample("squared", 40, 2)
	files := []string{data[:20].file(t), data[20:].file(t)}

	var daemons sync.WaitGroup
	defer daemons.Wait()
	results := make([]result, 3)
	startAgent := func(i int) {
		daemons.Go(func() {
			results[i] = run(t, "agent", "--id", fmt.Sprint(i), "--data", files[i], "--coordinator", address, "--listen", "127.0.0.1:0")
		})
	}
	startAgent(0)
	daemons.Go(func() {
		results[2] = run(t, "coordinator", "--listen", address, "--agents", "2", "--lambda", "0.1", "--out", out)
	})

	var status string
	for deadline := time.Now().Add(30 * time.Second); !strings.Contains(status, "connected") && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		status = strings.Join(strings.Fields(run(t, "status", address).stdout), " ")
	}
	contains(t, status, "stage waiting", "0 connected 127.0.0.1:", "1 missing")
	run(t, "status", address, "--health").exits(0)

	startAgent(1)
	daemons.Wait()
	for _, r := range results {
		r.exits(0)
	}
	if got, want := read(t, out), read(t, fit(t, "--lambda 0.1", files...).exits(0).modelPath); got != want {
		t.Errorf("the daemons give\n%s\nand fit gives\n%s", got, want)
	}
}
