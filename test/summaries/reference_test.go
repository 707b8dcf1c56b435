package summaries

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/command"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/support/reference"
	"github.com/kedge-opt/kedge/summary"
)

func TestPublishedStudiesGiveRsAnswers(t *testing.T) {
	path := reference.Path(t, "studies.json")
	text, err := os.ReadFile(path)
	must(t, err)
	var studies []struct {
		Name     string
		Commands [][]string
		Table    []map[string]any
		Result   struct {
			LogRank *summary.LogRank `json:"log_rank"`
		}
	}
	must(t, json.Unmarshal(text, &studies))
	for _, study := range studies {
		if !slices.Contains([]string{"describe", "survival", "validate"}, study.Commands[len(study.Commands)-1][0]) {
			continue
		}
		t.Run(study.Name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for _, args := range study.Commands {
				execute(t, filepath.Dir(path), append(args, "--transport", "memory"))
			}
			compareTable(t, study.Table)
			var got summary.Curves
			if want := study.Result.LogRank; want != nil {
				text, _ := os.ReadFile("result.json")
				must(t, json.Unmarshal(text, &got))
				if !near(got.LogRank.Statistic, want.Statistic, 1e-9) || got.LogRank.DF != want.DF {
					t.Errorf("got %+v, want %+v", got.LogRank, want)
				}
			}
		})
	}
}

func execute(t *testing.T, dataDir string, args []string) {
	t.Helper()
	for k, arg := range args {
		if strings.HasPrefix(arg, "data/") {
			args[k] = filepath.Join(dataDir, arg)
		}
	}
	var log strings.Builder
	root := command.New()
	root.SetArgs(args)
	root.SetOut(io.Discard)
	root.SetErr(&log)
	if code := cli.Execute(t.Context(), root); code != 0 {
		t.Fatalf("%q exits with %d:\n%s", args, code, &log)
	}
}

// compareTable finds each wanted line by its texts and its time.
func compareTable(t *testing.T, lines []map[string]any) {
	t.Helper()
	text, err := os.ReadFile("table.csv")
	must(t, err)
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	must(t, err)
	for _, want := range lines {
		tolerance := map[bool]float64{false: 1e-5, true: 2e-4}[want["measure"] == "auc"]
		matches := func(record []string) bool {
			for name, value := range want {
				cell := record[slices.Index(records[0], name)]
				if x, isNumber := value.(float64); isNumber && !near(number(cell), x, tolerance) || !isNumber && cell != fmt.Sprint(value) {
					return false
				}
			}
			return true
		}
		if !slices.ContainsFunc(records[1:], matches) {
			t.Errorf("no line has %v", want)
		}
	}
}
