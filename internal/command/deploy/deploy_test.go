package deploy

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const example = "../../../examples/inventory.yaml"

func TestHelpShowsTheExampleInventory(t *testing.T) {
	text, err := os.ReadFile(example)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(strings.ReplaceAll(inventoryHelp, "\n  ", "\n"), strings.ReplaceAll(string(text), "\r", "")) {
		t.Errorf("the help differs from %s", example)
	}
}

func TestExampleIsDeployedAndTheNextStepIsNamed(t *testing.T) {
	var out strings.Builder
	dir, cmd := t.TempDir(), New()
	cmd.SetOut(&out)
	cmd.SetArgs([]string{"systemd", example, "--out", dir})
	if err := cmd.Execute(); err != nil {
		t.Fatal(err)
	}
	if units, _ := filepath.Glob(filepath.Join(dir, "*", "*.service")); len(units) != 3 || !strings.Contains(out.String(), dir+"/coordinator") {
		t.Errorf("wrote %v and said %s", units, &out)
	}
}

func TestIgnoredWeightsAreWarnedOf(t *testing.T) {
	var warnings strings.Builder
	dir, cmd := t.TempDir(), New()
	for name, text := range map[string]string{
		"links.txt":      "a b 0.5\n",
		"a.csv":          "x,y\n1,2\n",
		"inventory.yaml": "version: 1\njob: {graph: links.txt}\nsites: [{id: a, data: a.csv}, {id: b, data: a.csv}]\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd.SetOut(io.Discard)
	cmd.SetErr(&warnings)
	cmd.SetArgs([]string{"compose", filepath.Join(dir, "inventory.yaml"), "--out", filepath.Join(dir, "out")})
	if err := cmd.Execute(); err != nil || !strings.Contains(warnings.String(), "weights are ignored") {
		t.Errorf("it warned %q (error %v)", &warnings, err)
	}
}
