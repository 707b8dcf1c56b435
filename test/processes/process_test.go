package processes

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// timeout bounds every wait. It is generous, as no test here measures speed.
const timeout = time.Minute

// programs is the directory of the built programs.
var programs string

func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() {
		return
	}
	var err error
	if programs, err = os.MkdirTemp("", "kedge-programs"); err == nil {
		defer os.RemoveAll(programs)
		err = build(programs, nil, "../../cmd/agent", "../../cmd/coordinator", "../../cmd/kedge")
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func build(dir string, env []string, args ...string) error {
	cmd := exec.Command("go", append([]string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", dir}, args...)...)
	cmd.Env = append(os.Environ(), env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// process is a running program. It is killed at the end of the test.
type process struct {
	t    *testing.T
	cmd  *exec.Cmd
	done chan struct{}
	// outputs is the directory of the files stdout and stderr.
	outputs string
}

func start(t *testing.T, dir, program string, args ...string) *process {
	t.Helper()
	ctx, kill := context.WithTimeout(t.Context(), timeout)
	p := &process{t: t, cmd: exec.CommandContext(ctx, program, args...), done: make(chan struct{}), outputs: t.TempDir()}
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(p.outputs, name))
		check(t, err)
		t.Cleanup(func() { file.Close() })
		return file
	}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, create("stdout"), create("stderr")
	check(t, p.cmd.Start())
	go func() {
		defer close(p.done)
		defer kill()
		_ = p.cmd.Wait() // the exit code says it all
	}()
	t.Cleanup(func() {
		<-p.done
		t.Logf("%s %s: %s\n%s", filepath.Base(program), strings.Join(args, " "), p.cmd.ProcessState, p.log())
	})
	return p
}

// read returns the text of a file, which is empty if there is none.
func read(path ...string) string {
	text, _ := os.ReadFile(filepath.Join(path...))
	return string(text)
}

func (p *process) log() string { return read(p.outputs, "stderr") }

// wantExit waits for the exit code, and for a log that has all the words.
func (p *process) wantExit(code int, words ...string) {
	p.t.Helper()
	if <-p.done; p.cmd.ProcessState.ExitCode() != code {
		p.t.Fatalf("%v ends with %s, want %d", p.cmd.Args, p.cmd.ProcessState, code)
	}
	wantWords(p.t, p.log(), words...)
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func (p *process) kill() {
	p.t.Helper()
	check(p.t, p.cmd.Process.Kill())
	<-p.done
}

func (p *process) signal(signal os.Signal) {
	p.t.Helper()
	if runtime.GOOS == "windows" {
		p.t.Skip("a process cannot be sent a signal on Windows")
	}
	check(p.t, p.cmd.Process.Signal(signal))
}

// await waits until the condition holds, which must be while the process runs.
func (p *process) await(what string, holds func() bool) {
	p.t.Helper()
	for !holds() {
		select {
		case <-p.done:
			p.t.Fatalf("%v ended before %s", p.cmd.Args, what)
		case <-time.After(2 * time.Millisecond):
		}
	}
}

func (p *process) awaitLog(words string) {
	p.t.Helper()
	p.await("it logged "+words, func() bool { return strings.Contains(p.log(), words) })
}
