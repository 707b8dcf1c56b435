package deploy

import (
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
