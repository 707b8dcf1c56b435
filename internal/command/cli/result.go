package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/version"
)

// printTerms writes the model's table, in cells for a tabwriter.
func printTerms(w io.Writer, m *kedge.Model) {
	lines, caption := report.Abridged(m, mostListed)
	ratio, errors := m.RatioName(), m.StandardErrors != nil
	fmt.Fprintln(w, caption)
	row := func(cells ...string) { fmt.Fprintln(w, strings.TrimRight("  "+strings.Join(cells, "\t"), "\t")) }
	switch {
	case errors && ratio != "":
		row("term", " estimate", "std. error", ratio, "95% interval", "p")
	case errors:
		row("term", " estimate", "std. error", "95% interval", "p")
	case ratio != "" && len(lines) > 0 && lines[0].Feature:
		row("term", " estimate", ratio)
	}
	for _, l := range lines {
		cells := []string{wire.Printable(l.Name), fmt.Sprintf("% .6g", l.Estimate)}
		if errors {
			cells = append(cells, cmp.Or(l.Note, figure(l.StandardError)))
		}
		if ratio != "" {
			cells, l.Lower, l.Upper = append(cells, figure(l.Ratio)), l.RatioLower, l.RatioUpper
		}
		if !errors {
			row(cells...)
			continue
		}
		interval := ""
		if !math.IsNaN(l.Lower) {
			interval = figure(l.Lower) + " to " + figure(l.Upper)
		}
		// Every line keeps all its cells, or the columns below it would be set afresh.
		fmt.Fprintln(w, "  "+strings.Join(append(cells, interval, pValue(l.PValue)), "\t"))
	}
	if errors {
		fmt.Fprintln(w, report.DescribeErrors(m))
	}
}

func figure(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return fmt.Sprintf("%.4g", x)
}

func pValue(p float64) string {
	switch {
	case math.IsNaN(p):
		return ""
	case p < 1e-300:
		return "<1e-300"
	}
	return fmt.Sprintf("%.2g", p)
}

// printQuality writes how well the model predicts, if that is known.
func printQuality(w io.Writer, m *kedge.Model) {
	if m.CrossValidation == nil || m.CrossValidation.Quality == nil || len(m.CrossValidation.Quality.Measures) == 0 {
		return
	}
	q, whose := m.CrossValidation.Quality, ""
	if m.Refitted {
		whose = ", before the refit"
	}
	measures := describeMeasures(q.Measures)
	if q.Pairs > 0 {
		measures += fmt.Sprintf(", from %.0f comparable pairs", q.Pairs)
	}
	fmt.Fprintf(w, "\nquality on held-out rows%s: %s\n", whose, measures)
	if len(q.Calibration) > 1 {
		fmt.Fprintf(w, "  calibration: %s\n", DescribeCalibration(q.Calibration))
	}
	for _, site := range q.Sites {
		fmt.Fprintf(w, "  at site %s\t%s\n", wire.Printable(site.Site), cmp.Or(describeMeasures(site.Measures), "none given"))
	}
}

func describeMeasures(measures []kedge.Measure) string {
	texts := make([]string, len(measures))
	for k, m := range measures {
		texts[k] = fmt.Sprintf("%s %.4g", m.Name, m.Value)
	}
	return strings.Join(texts, ", ")
}

// DescribeCalibration puts a calibration curve on one line.
func DescribeCalibration(curve []kedge.CalibrationPoint) string {
	texts := make([]string, len(curve))
	for k, point := range curve {
		texts[k] = fmt.Sprintf("%.2g→%.2g", 100*point.Predicted, 100*point.Observed)
	}
	return "% predicted→observed " + strings.ReplaceAll(strings.Join(texts, " "), "1e+02", "100")
}

var plainWord = regexp.MustCompile(`^[\pL\pN_@%+=:,./-]+$`)

// originOf describes a run that starts now, with a command that a shell would read back.
func originOf(args []string) report.Origin {
	words := make([]string, len(args))
	for k, word := range args {
		if k == 0 {
			word = filepath.Base(word)
		}
		if words[k] = word; !plainWord.MatchString(word) {
			words[k] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return report.Origin{Date: time.Now().Format("2006-01-02 15:04 MST"), Version: version.Current(), Command: strings.Join(words, " ")}
}
