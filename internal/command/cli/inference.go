package cli

import (
	"fmt"
	"io"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/network/wire"
)

// printInference writes the tests and analyses that a model has, in cells for a tabwriter.
func printInference(w io.Writer, m *kedge.Model) {
	printTests(w, "joint tests of the terms with several coefficients", report.JointTests(m))
	printTests(w, "tests of proportional hazards; a small p says that the effect changes with time", m.HazardChecks)
	if m.Heterogeneity != nil {
		fmt.Fprintf(w, "\nheterogeneity of %s\n", wire.Printable(m.Heterogeneity.Term))
		for _, sentence := range report.DescribeHeterogeneity(m) {
			fmt.Fprintf(w, "  %s\n", sentence)
		}
	}
	if risks := report.DescribeRisks(m); risks != "" {
		fmt.Fprintf(w, "\n%s\n", risks)
	}
}

func printTests(w io.Writer, heading string, tests []kedge.Test) {
	if len(tests) == 0 {
		return
	}
	fmt.Fprintf(w, "\n%s\n  term\tχ²\tdf\tp\n", heading)
	for _, t := range report.AbridgedTests(tests, mostListed) {
		fmt.Fprintf(w, "  %s\t%s\t%d\t%s\n", wire.Printable(t.Term), figure(t.Statistic), t.DF, pValue(t.PValue))
	}
}

// printLikelihood writes the summary's lines for the events and the likelihood.
func printLikelihood(w io.Writer, m *kedge.Model) {
	if events := report.DescribeEvents(m); events != "" {
		fmt.Fprintf(w, "events\t%s\n", events)
	}
	if likelihood := report.DescribeLikelihood(m); likelihood != "" {
		fmt.Fprintf(w, "fit\t%s\n", likelihood)
	}
}
