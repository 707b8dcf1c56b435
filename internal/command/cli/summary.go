package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// The most coefficients and sites that a summary lists; the model file has them all.
const (
	mostListed = 50
	mostSites  = 10
)

// summary is what a run prints at its end.
type summary struct {
	model *kedge.Model
	last  kedge.Progress
	// files are the sites' data, where this process read them.
	files            []string
	savedAt, tableAt string
	origin           report.Origin
}

func (s summary) print(out io.Writer) {
	w, m := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0), s.model
	defer w.Flush()
	printTerms(w, m)
	printInference(w, m)
	printQuality(w, m)

	rows := 0
	for _, site := range m.Sites {
		rows += site.Rows
	}
	fmt.Fprintf(w, "\nproblem\t%s of %s on %s at %s\n", describeLoss(m), wire.Printable(m.Target), words.Count(rows, "row"), words.Count(len(m.Sites), "site"))
	printExpressions(w, m)
	if labels := report.DescribeLabels(m); labels != "" {
		fmt.Fprintf(w, "outcome\t%s\n", wire.Printable(labels))
	}
	printLikelihood(w, m)
	s.printSites(w)
	if len(m.LeftOut) > 0 {
		fmt.Fprintf(w, "left out\t%s\n", wire.Printable(strings.Join(m.LeftOut, ", ")))
	}
	fmt.Fprintf(w, "penalty\t%s\n", describePenalty(m))
	printHeldOutLoss(w, m)
	fmt.Fprintf(w, "rounds\t%d of %s, and %s\n", m.Rounds, m.Method, words.Count(m.TreeSums, "tree sum"))
	if s.last.Bytes > 0 {
		fmt.Fprintf(w, "traffic\t%s\n", describeTraffic(s.last))
	}
	label := "disclosed"
	for _, d := range report.Disclosures(m) {
		fmt.Fprintf(w, "%s\tto the %s: %s\n", label, d.To, d.What)
		label = ""
	}
	verdict := "converged"
	if !m.Converged {
		verdict = "NOT converged"
	}
	fmt.Fprintf(w, "certificate\t%s: pooled optimality %.2g, objective %.10g\n", verdict, m.Optimality, m.Objective)
	if s.savedAt != "" {
		fmt.Fprintf(w, "model\t%s\n", s.savedAt)
	}
	if s.tableAt != "" {
		fmt.Fprintf(w, "table\t%s\n", s.tableAt)
	}
	fmt.Fprintf(w, "made\t%s by kedge %s\ncommand\t%s\n", s.origin.Date, s.origin.Version, wire.Printable(s.origin.Command))
}

func printExpressions(w io.Writer, m *kedge.Model) {
	if m.Formula != "" {
		fmt.Fprintf(w, "formula\t%s\n", wire.Printable(m.Formula))
	}
	if m.Where == "" {
		return
	}
	filtered := 0
	for _, site := range m.Sites {
		filtered += site.FilteredRows
	}
	fmt.Fprintf(w, "where\t%s, which left out %s\n", wire.Printable(m.Where), words.Count(filtered, "row"))
}

// printSites tells which file is behind each id that the log has used.
func (s summary) printSites(w io.Writer) {
	if len(s.files) < 2 || len(s.files) > mostSites || len(s.files) != len(s.model.Sites) {
		return
	}
	for i, site := range s.model.Sites {
		fmt.Fprintf(w, "site %s\t%s of %s", wire.Printable(site.ID), words.Count(site.Rows, "row"), s.files[i])
		if site.DroppedRows > 0 {
			fmt.Fprintf(w, "; %d more dropped", site.DroppedRows)
		}
		fmt.Fprintln(w)
	}
}

func printHeldOutLoss(w io.Writer, m *kedge.Model) {
	if m.CrossValidation == nil {
		return
	}
	for _, point := range m.CrossValidation.Path {
		if point.Lambda != m.Lambda {
			continue
		}
		beside := fmt.Sprintf("over %d folds", m.CrossValidation.Folds)
		if report.ChoseLambda(m) {
			beside = fmt.Sprintf("against %.4g at the largest λ", m.CrossValidation.Path[0].Loss)
		}
		fmt.Fprintf(w, "held out\tmean loss %.4g ± %.2g, %s\n", point.Loss, point.StandardError, beside)
	}
}

func describeLoss(m *kedge.Model) string {
	switch {
	case m.HuberDelta > 0:
		return fmt.Sprintf("%s loss (delta %.4g)", m.Loss, m.HuberDelta)
	case m.Ties != "":
		return fmt.Sprintf("%s loss (stratified by site, %s ties)", m.Loss, m.Ties)
	case len(m.Input.Labels) == 2:
		return fmt.Sprintf("%s loss (negative class %s)", m.Loss, wire.Printable(m.Input.Labels[0]))
	}
	return m.Loss + " loss"
}

func describePenalty(m *kedge.Model) string {
	text := fmt.Sprintf("λ = %.6g, l1 ratio %g", m.Lambda, m.L1Ratio)
	if report.ChoseLambda(m) {
		cv := m.CrossValidation
		text += fmt.Sprintf(", chosen from %s by %d-fold cross-validation (%s)", words.Count(len(cv.Path), "value"), cv.Folds, cv.Rule)
	}
	if m.Refitted {
		text += "; then refitted without it"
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
