package table

import (
	"cmp"
	"fmt"
	"regexp"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// adviseOnForm serves the columns whose text is no category, and tells whether this is one.
// Indicators, or a gap in the wrong place, would give a model that runs and is wrong.
func (r *review) adviseOnForm(f *shared, p *problem, leaveOut string) bool {
	forms, hasNumbers := &f.forms, f.numbers+r.numbersElsewhere(f) > 0
	switch {
	case forms.bounds > 0 && hasNumbers && forms.bounds+forms.placeholders == f.cells:
		p.remedy = dataset.BoundsRemedy
	case forms.placeholders == f.cells && hasNumbers && !r.holdsMeasurements(f):
		p.remedy = "the text seems to stand for a value that is not known: if so, name it with --missing-values " +
			listArgument([]string{f.Column + "=TEXT"})
	case 2*forms.dates > f.cells && !f.isFeature() && r.spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_TIME:
		p.remedy = datesRemedy(f.Column, f.first.Roles.GetEvent().GetName())
	case !f.isFeature():
		return false
	case 2*forms.dates > f.cells:
		p.remedy, p.settled = "these are dates: take a difference of two in --formula, or "+leaveOut, r.drop(f.column())
	case 2*forms.quantities > f.cells && (f.variety.most > mostLevelsOfNumbers || f.numbers > f.cells):
		p.remedy = "these look like numbers with a unit: have each site write the bare number, in one unit, or " + leaveOut
		p.settled = r.drop(f.column())
	default:
		return false
	}
	return true
}

// datesRemedy is for a survival time that is given as the day on which it ended.
func datesRemedy(end, event string) string {
	return fmt.Sprintf("a survival time is a duration, not a date: give --formula 'Surv(%s - start, %s) ~ ...', "+
		"where start is the column of the first day", inFormula(end), inFormula(cmp.Or(event, "event")))
}

var formulaName = regexp.MustCompile(`^\pL[\pL\pN_.]*$`)

func inFormula(name string) string {
	if formulaName.MatchString(name) {
		return name
	}
	return "`" + name + "`"
}

// refuseDayNumbers keeps a workbook's dates, which read as numbers, from passing for survival times.
func (l *loader) refuseDayNumbers() {
	if j := l.roles.target; l.roles.event != none && l.reader.DayNumbers(j) {
		l.refuse(j, "", "the column holds dates", datesRemedy(l.roles.names[j], l.roles.names[l.roles.event]))
	}
}

// forms counts the text cells of a column by what they look like.
type forms struct{ placeholders, bounds, dates, quantities int64 }

func (f *forms) add(p *kedgev1.TextProfile) {
	f.placeholders += p.GetPlaceholders()
	f.bounds += p.GetBounds()
	f.dates += p.GetDates()
	f.quantities += p.GetQuantities()
}

func countForm(p *kedgev1.TextProfile, form dataset.Form) {
	switch form {
	case dataset.Placeholder:
		p.Placeholders++
	case dataset.Bound:
		p.Bounds++
	case dataset.Date:
		p.Dates++
	case dataset.Quantity:
		p.Quantities++
	}
}
