package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/memory"
	"github.com/kedge-opt/kedge/internal/wire"
)

// mostListed bounds the coefficients in a summary; the model file has them all.
const mostListed = 50

func printSummary(out io.Writer, m *kedge.Model, last kedge.Progress, savedAt string) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	printCoefficients(w, m)

	rows := 0
	for _, site := range m.Sites {
		rows += site.Rows
	}
	fmt.Fprintf(w, "\nproblem\t%s of %s on %s at %s\n", describeLoss(m), wire.Printable(m.Target), count(rows, "row"), count(len(m.Sites), "site"))
	if len(m.LeftOut) > 0 {
		fmt.Fprintf(w, "left out\t%s\n", strings.Join(m.LeftOut, ", "))
	}
	fmt.Fprintf(w, "penalty\t%s\n", describePenalty(m))
	fmt.Fprintf(w, "rounds\t%d of %s, and %s\n", m.Rounds, m.Method, count(m.TreeSums, "tree sum"))
	if last.Bytes > 0 {
		fmt.Fprintf(w, "traffic\t%s\n", describeTraffic(last))
	}
	verdict := "converged"
	if !m.Converged {
		verdict = "NOT converged"
	}
	fmt.Fprintf(w, "certificate\t%s: pooled optimality %.2g, objective %.10g\n", verdict, m.Optimality, m.Objective)
	if savedAt != "" {
		fmt.Fprintf(w, "model\t%s\n", savedAt)
	}
}

func printCoefficients(w io.Writer, m *kedge.Model) {
	var listed []int
	for j, c := range m.Coefficients {
		if c != 0 {
			listed = append(listed, j)
		}
	}
	fmt.Fprintf(w, "%d of %d coefficients are not zero", len(listed), len(m.Features))
	if len(listed) > mostListed {
		fmt.Fprintf(w, "; the %d largest", mostListed)
		slices.SortStableFunc(listed, func(a, b int) int {
			return cmp.Compare(math.Abs(m.Coefficients[b]), math.Abs(m.Coefficients[a]))
		})
		listed = listed[:mostListed]
	}
	fmt.Fprintln(w)
	for _, j := range listed {
		fmt.Fprintf(w, "  %s\t% .6g\n", wire.Printable(m.Features[j]), m.Coefficients[j])
	}
	if m.Intercept != 0 {
		fmt.Fprintf(w, "  (intercept)\t% .6g\n", m.Intercept)
	}
}

func describeLoss(m *kedge.Model) string {
	switch {
	case m.HuberDelta > 0:
		return fmt.Sprintf("%s loss (delta %.4g)", m.Loss, m.HuberDelta)
	case len(m.Input.Labels) == 2:
		return fmt.Sprintf("%s loss (negative class %s)", m.Loss, wire.Printable(m.Input.Labels[0]))
	}
	return m.Loss + " loss"
}

func describePenalty(m *kedge.Model) string {
	text := fmt.Sprintf("λ = %.6g, l1 ratio %g", m.Lambda, m.L1Ratio)
	if cv := m.CrossValidation; cv != nil {
		text += fmt.Sprintf(", chosen from %d by %d-fold cross-validation (%s)", len(cv.Path), cv.Folds, cv.Rule)
	}
	return text
}

func describeTraffic(p kedge.Progress) string {
	text := fmt.Sprintf("%s in %s", memory.Format(p.Bytes), p.Elapsed.Round(time.Millisecond))
	if p.BytesSaved > 0 {
		text += "; sparse iterates saved " + memory.Format(p.BytesSaved)
	}
	if p.Recoveries > 0 {
		text += fmt.Sprintf("; recoveries: %d", p.Recoveries)
	}
	return text
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
