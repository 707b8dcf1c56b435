//go:build system

package release

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/command"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

// asKedge makes the test's own binary act as today's kedge, which saves linking one.
const asKedge = "ACT_AS_KEDGE"

func TestMain(m *testing.M) {
	if os.Getenv(asKedge) != "" {
		cli.Main(command.New())
	}
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(content)
}

// kedge is one version of the program.
type kedge struct {
	t    *testing.T
	path string
}

func versions(t *testing.T, commit string) (released, today kedge) {
	self, err := os.Executable()
	check(t, err)
	return kedge{t, filepath.Join(ProgramsOf(t, commit), "kedge")}, kedge{t, self}
}

type outcome struct {
	code           int
	stdout, stderr string
}

func (k kedge) try(dir string, args ...string) outcome {
	k.t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(k.t.Context(), k.path, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(os.Environ(), asKedge+"=1"), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		k.t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// run returns the standard output of a command that must succeed.
func (k kedge) run(dir string, args ...string) string {
	k.t.Helper()
	o := k.try(dir, args...)
	if o.code != 0 {
		k.t.Fatalf("%s %q exits with %d: %s", k.path, args, o.code, o.stderr)
	}
	return o.stdout
}

// wantSameText reports the first line that differs.
func wantSameText(t *testing.T, what, today, released string) {
	t.Helper()
	got, want := strings.Split(today+"\nthe end", "\n"), strings.Split(released+"\nthe end", "\n")
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Errorf("%s, line %d: %s\nthe release has: %s", what, i+1, got[i], want[i])
			return
		}
	}
}
