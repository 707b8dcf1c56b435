package browser

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const longGroup = "a very long name of an arm that differs from another only at its end: "

// summaryPages writes a trial of three centres, whose column and level names are hostile, and returns a way to open a command's report.
func summaryPages(t *testing.T) func(args ...string) *tab {
	t.Helper()
	dir, command := kedgeCommand(t)
	random, rows := rand.New(rand.NewPCG(3, 4)), []string{"centre,arm," + scriptName + ",days,died"}
	for i := range 600 {
		x := random.NormFloat64()
		days := math.Ceil(300 * random.ExpFloat64() / math.Exp(x+float64(i%3)/2))
		arm := []string{scriptName, longGroup + "low", longGroup + "high"}[i%3]
		rows = append(rows, fmt.Sprintf("c%d,%s,%g,%g,%v", i/200, arm, x, min(days, 400), days <= 400))
	}
	if err := os.WriteFile(filepath.Join(dir, "trial.csv"), []byte(strings.Join(rows, "\n")), 0o644); err != nil {
		t.Fatal(err)
	}
	run := func(args ...string) {
		if out, err := command(append(args, "trial.csv", "--sites-by", "centre")...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	run("fit", "--loss", "logistic", "--target", "died", "--features", "3", "--lambda", "0")
	return func(args ...string) *tab {
		run(append(args, "--report", args[0]+".html")...)
		return open(t, "file://"+filepath.Join(dir, args[0]+".html"))
	}
}

// expectLabelsInside finds text that a plot cuts off.
func (b *tab) expectLabelsInside() {
	b.t.Helper()
	cut := evaluate[string](b, `[...document.querySelectorAll("figure > svg text")].filter(text => {
		const own = text.getBoundingClientRect(), plot = text.ownerSVGElement.getBoundingClientRect()
		return own.left < plot.left - 2 || own.right > plot.right + 2 || own.bottom > plot.bottom + 2
	}).map(text => text.textContent).join()`)
	if cut != "" {
		b.t.Errorf("the plots cut off %s", cut)
	}
}

func TestThePagesOfSummaries(t *testing.T) {
	page := summaryPages(t)

	b := page("describe", "--by", "arm")
	b.expect("#summary", "600 rows at 3 sites")
	b.expect("table", scriptName, longGroup+"high", "median (quartiles)", "SMD")
	b.inspect("describe")

	b = page("survival", "--formula", "Surv(days, died) ~ arm")
	b.expect("section", "Log-rank test: χ² =", "on 2 df")
	b.expect("figure > svg", "At risk", "200", "low", "high")
	b.expect("figcaption", scriptName, longGroup+"low")
	if lines, bands := b.count("figure > svg .line"), b.count(".band"); lines != 3 || bands != 3 {
		t.Errorf("there are %d curves and %d bands", lines, bands)
	}
	b.expectLabelsInside()
	b.inspect("survival")

	b = page("validate", "model.json")
	b.expect("table", "AUC", "calibration slope1.000")
	b.expect("main", "Across the sites", "Calibration at each site", "c2")
	if plots, points := b.count("figure"), b.count("section:first-of-type .site"); plots != 7 || points != 10 {
		t.Errorf("there are %d plots, and the first has %d points", plots, points)
	}
	b.expectLabelsInside()
	b.inspect("validate")
}
