// Package release builds the releases from git, so that tests can hold
// today's kedge to them. Those here cover the API, the contract, the results and
// the stored files. Those that mix versions in one network are in test/processes.
package release

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// The commits of the releases.
const (
	First  = "c1fe02e"
	Second = "4039ad5"
)

// ForEach runs a test for each release.
func ForEach(t *testing.T, test func(t *testing.T, commit string)) {
	for _, commit := range []string{First, Second} {
		t.Run(commit, func(t *testing.T) { test(t, commit) })
	}
}

// Run returns the standard output of a command that must succeed.
func Run(tb testing.TB, dir, program string, args ...string) string {
	tb.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(tb.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s %q: %v\n%s%s", program, args, err, out, &stderr)
	}
	return string(out)
}

// Checkout returns the root of today's source.
func Checkout(tb testing.TB) string {
	tb.Helper()
	return strings.TrimSpace(Run(tb, "", "git", "rev-parse", "--show-toplevel"))
}

// Source returns a directory that holds a release's source until the test ends.
func Source(tb testing.TB, commit string) string {
	tb.Helper()
	dir, archive := tb.TempDir(), filepath.Join(tb.TempDir(), "release.tar")
	Run(tb, Checkout(tb), "git", "archive", "--output", archive, commit)
	Run(tb, dir, "tar", "-xf", archive)
	return dir
}

var building sync.Mutex

// Programs returns the directory of the first release's kedge, agent and coordinator.
func Programs(tb testing.TB) string { return ProgramsOf(tb, First) }

// ProgramsOf is Programs for any release. They are built once for each toolchain and kind of processor, into tools/bin.
func ProgramsOf(tb testing.TB, commit string) string {
	tb.Helper()
	building.Lock()
	defer building.Unlock()
	toolchain := strings.Fields(Run(tb, "", "go", "env", "GOVERSION", "GOOS", "GOARCH", "GOAMD64"))
	dir := filepath.Join(Checkout(tb), "tools", "bin", commit+"-"+strings.Join(toolchain, "-"))
	complete := filepath.Join(dir, "complete")
	if _, err := os.Stat(complete); err != nil {
		Run(tb, Source(tb, commit), "go", "build", "-buildvcs=false", "-trimpath", "-ldflags=-s -w", "-o", dir+"/", "./cmd/...")
		if err := os.WriteFile(complete, nil, 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return dir
}
