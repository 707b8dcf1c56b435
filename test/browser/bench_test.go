package browser

import (
	"io"
	"path/filepath"
	"testing"

	"github.com/kedge-opt/kedge/internal/bench/theorybench"
)

func TestBenchmarkPage(t *testing.T) {
	dir, cmd := t.TempDir(), theorybench.Command()
	cmd.SetArgs([]string{"--out", dir})
	cmd.SetOut(io.Discard)
	cmd.SetErr(io.Discard)
	if err := cmd.ExecuteContext(t.Context()); err != nil {
		t.Fatal(err)
	}
	b := open(t, "file://"+filepath.Join(dir, "index.html"))
	b.expect("body", "claims hold")
	if !evaluate[bool](b, "document.images.length > 0 && [...document.images].every(image => image.naturalWidth > 0)") {
		t.Error("a plot did not load")
	}
	b.inspect("theory")
}
