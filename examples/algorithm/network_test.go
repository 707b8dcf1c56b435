package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/kedge-opt/kedge"
)

const asProgram = "RUN_AS_PROGRAM"

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

func TestTwentyProcessesGiveTheBitsOfOne(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	listener.Close()
	program := func(args ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, os.Args[0], args...)
		cmd.Env, cmd.Stderr = append(os.Environ(), asProgram+"=1"), os.Stderr
		return cmd
	}
	var running []*exec.Cmd
	for i := range agents {
		running = append(running, program("serve", address, fmt.Sprint(i)))
		if err := running[i].Start(); err != nil {
			t.Fatal(err)
		}
	}
	got, err := program("lead", address).Output()
	if err != nil {
		t.Fatal(err)
	}
	for i, agent := range running {
		if err := agent.Wait(); err != nil {
			t.Errorf("agent %d: %v", i, err)
		}
	}

	given := problem
	given.Algorithm = extra
	solution, err := kedge.Minimize(ctx, allCosts(), given, kedge.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if want := fmt.Sprintf("certified after %d rounds: %v\n", solution.Rounds, solution.X); string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
	course := paperForm(solution.Step, solution.Rounds)
	for j, x := range solution.X {
		mean := 0.0
		for _, own := range course[solution.Rounds-1] {
			mean += own[j] / agents
		}
		if gap := x - mean; gap > 1e-10 || gap < -1e-10 {
			t.Errorf("x[%d] is %v, and after as many rounds the paper's form has %v", j, x, mean)
		}
	}
}
