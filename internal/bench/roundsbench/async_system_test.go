//go:build system

package roundsbench

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/internal/bench/benchtest"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

func TestAsyncKeepsItsBudgetsOnTheReferenceCases(t *testing.T) {
	t.Chdir(reference.Path(t, "."))
	var cases []struct {
		Name string
		Args []string
	}
	text, err := os.ReadFile("cases.json")
	if err == nil {
		err = json.Unmarshal(text, &cases)
	}
	if err != nil {
		t.Fatal(err)
	}
	// These are the rounds of the same recursion in NumPy, which was given its metrics for free.
	independent := map[string]float64{"paper": 101, "diabetes": 85, "wine": 92, "heart_scale": 89, "a1a": 327, "hospitals": 56}
	const averagings = 10
	logLead := 0.0
	for _, c := range cases {
		if independent[c.Name] == 0 {
			continue
		}
		c.Args[slices.Index(c.Args, "--graph")] = "--graphs"
		run := benchtest.Must(t, Command(), nil, append(c.Args, "--methods", "async,auto", "--link-loss", "0.2")...)
		rows, perfect := run.CSV("rounds.csv", header), run.CSV("loss.csv", "method")[0].Number("ticks")
		lossy := rows[0].Number("ticks")
		if perfect > 1.3*independent[c.Name]+averagings || lossy > 1.4*perfect {
			t.Errorf("%s: async takes %v ticks, and %v with a fifth of the messages lost", c.Name, perfect, lossy)
		}
		logLead += math.Log(rows[1].Number("ticks") / lossy)
	}
	if logLead <= 0 {
		t.Errorf("on lossy links auto is sooner, by %.2f times", math.Exp(-logLead/float64(len(independent))))
	}
}
