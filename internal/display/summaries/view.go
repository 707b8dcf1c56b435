// Package summaries shows a description, survival curves or a validation, in the terminal and as a page.
package summaries

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/summary"
)

// View is a result, put into words, tables and plots.
type View struct {
	Title, Subtitle string
	Warnings        []string
	Sections        []section
	Facts           []fact
	origin          report.Origin
}

// section has a table, plots, or both.
type section struct {
	Title, Note string
	Plots       []*plot
	Header      []string
	Rows        []row
	// Wide tells that the plots take the whole width, and Small that they are many.
	Wide, Small bool
}

// row is a table's. An indented one belongs to the last that is not.
type row struct {
	Cells    []string
	Indented bool
}

type fact struct{ Name, Text string }

// Of returns the view of any result but a model.
func Of(result kedge.Result, origin report.Origin) *View {
	v := &View{origin: origin}
	switch r := result.(type) {
	case *summary.Description:
		v.showDescription(r)
	case *summary.Curves:
		v.showCurves(r)
	case *summary.Validation:
		v.showValidation(r)
	}
	return v
}

func (v *View) addFact(name, format string, args ...any) {
	v.Facts = append(v.Facts, fact{name, fmt.Sprintf(format, args...)})
}

// showStudy tells of the rows. pooled is what the coordinator could read of them besides.
func (v *View) showStudy(s summary.Study, pooled string) {
	v.Subtitle, v.Warnings = fmt.Sprintf("%s rows at %s", count(s.Rows), words.Count(len(s.Sites), "site")), s.Warnings
	rows := v.Subtitle
	if s.Dropped != (summary.Count{}) {
		rows += fmt.Sprintf("; %s more dropped for a missing cell", count(s.Dropped))
	}
	v.addFact("rows", "%s", rows)
	if s.Where != "" {
		v.addFact("where", "%s, which leaves out %s", s.Where, count(s.Excluded))
	}
	if s.MinCount > 1 {
		v.addFact("concealed", "counts below %d, the largest min-count of any site; %s marks what would give one away", s.MinCount, hidden)
	}
	v.addFact("disclosed", "to the coordinator: each site's count of rows, its columns and levels; and in %s, %s",
		words.Count(s.Sums, "masked sum"), pooled)
}

// AddFiles tells where the result and its table are, unless the paths are empty.
func (v *View) AddFiles(result, table string) {
	for _, file := range []fact{{"result", result}, {"table", table}} {
		if file.Text != "" {
			v.Facts = append(v.Facts, file)
		}
	}
}

// allFacts ends with the run's origin.
func (v *View) allFacts() []fact {
	return append(slices.Clip(v.Facts), fact{"made", v.origin.Date + " by kedge " + v.origin.Version}, fact{"command", v.origin.Command})
}

// mostPrinted bounds a table's rows in the terminal.
const mostPrinted = 200

// Print writes the tables and the facts. The warnings have been logged.
func (v *View) Print(out io.Writer) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	defer w.Flush()
	line := func(indent string, cells []string) {
		for _, cell := range cells[:len(cells)-1] {
			fmt.Fprintf(w, "%s%s\t", indent, wire.Printable(cell))
			indent = ""
		}
		fmt.Fprintln(w, wire.Printable(cells[len(cells)-1]))
	}
	for _, s := range v.Sections {
		if len(s.Rows) == 0 {
			continue
		}
		fmt.Fprintln(w, wire.Printable(s.Title))
		line("  ", s.Header)
		for _, r := range s.Rows[:min(len(s.Rows), mostPrinted)] {
			indent := "  "
			if r.Indented {
				indent = "    "
			}
			line(indent, r.Cells)
		}
		if more := len(s.Rows) - mostPrinted; more > 0 {
			fmt.Fprintf(w, "  and %d more lines, which --table and --report have\n", more)
		}
		fmt.Fprintln(w)
	}
	for _, f := range v.allFacts() {
		line("", []string{f.Name, f.Text})
	}
}

const (
	hidden    = "*"
	undefined = "–"
)

func count(c summary.Count) string {
	if c.Hidden {
		return hidden
	}
	return c.String()
}

// figure has four digits, and an exponent only if it is very small or very large.
func figure(n summary.Number) string {
	size := math.Abs(float64(n))
	switch {
	case !n.Known():
		return undefined
	case size >= 1e3 && size < 1e15:
		return strconv.FormatFloat(float64(n), 'f', 0, 64)
	}
	return strconv.FormatFloat(float64(n), 'g', 4, 64)
}

// decimals suits a measure of about the size of 1.
func decimals(n summary.Number) string {
	if !n.Known() || math.Abs(float64(n)) >= 100 {
		return figure(n)
	}
	return strings.Replace(strconv.FormatFloat(float64(n), 'f', 3, 64), "-0.000", "0.000", 1)
}

func percent(n summary.Number) string {
	if !n.Known() {
		return undefined
	}
	return fmt.Sprintf("%.1f%%", 100*n)
}

func interval(format func(summary.Number) string, lower, upper summary.Number) string {
	switch {
	case !lower.Known() && !upper.Known():
		return undefined
	case !upper.Known():
		return format(lower) + " or more"
	}
	return format(lower) + " to " + format(upper)
}

func withInterval(format func(summary.Number) string, estimate, lower, upper summary.Number) string {
	if !lower.Known() && !upper.Known() {
		return format(estimate)
	}
	return format(estimate) + " (" + interval(format, lower, upper) + ")"
}
