package docs_test

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestShellBlocksRun(t *testing.T) {
	shell, err := exec.LookPath("sh")
	if testing.Short() || err != nil {
		t.Skip("this needs sh, and builds the programs")
	}
	bin := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "go", "-C", root, "build", "-o", bin, "./cmd/...").CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	forEachPage(t, func(t *testing.T, p page) {
		var script string
		for _, b := range p.blocks {
			if b.language == "sh" {
				script += strings.ReplaceAll(b.code, "go run ./cmd/", "")
			}
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, shell, "-eux", "-c", script)
		cmd.Dir, cmd.WaitDelay = t.TempDir(), time.Second
		// The patience ends the daemons that a failed script leaves behind.
		cmd.Env = append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"), "KEDGE_PATIENCE=1m")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	})
}
