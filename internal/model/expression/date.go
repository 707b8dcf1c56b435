package expression

import (
	"math"
	"regexp"
	"strings"
	"time" //nolint:depguard // for the calendar; no clock is read
)

const secondsInDay = 24 * 60 * 60

// ParseDate returns the days since 1970 began, with the time of day as a fraction. It reads only dates that begin with
// the year, as 2019-09-27 and 2019-09-27 14:30:00 do. A time without a zone is taken as it stands.
func ParseDate(text string) (days float64, ok bool) {
	if days, ok := parseISODay(text); ok {
		return days, true
	}
	if len(text) < len("2019-9-7") || text[4] != '-' && text[4] != '/' {
		return 0, false
	}
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return daysOf(t), true
		}
	}
	return 0, false
}

// parseISODay reads the usual form, 2019-09-27, several times sooner than time.Parse does.
func parseISODay(text string) (days float64, ok bool) {
	if len(text) != len(time.DateOnly) || text[4] != '-' || text[7] != '-' {
		return 0, false
	}
	year, month, day := wholeNumber(text[:4]), wholeNumber(text[5:7]), wholeNumber(text[8:])
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	const daysInEveryMonth = 28
	exists := year >= 0 && 1 <= month && month <= 12 && day >= 1 && (day <= daysInEveryMonth || t.Day() == day)
	return float64(t.Unix() / secondsInDay), exists
}

// wholeNumber returns -1 unless the text is all digits.
func wholeNumber(text string) (n int) {
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return -1
		}
		n = 10*n + int(digit)
	}
	return n
}

var dateLayouts = []string{
	"2006-1-2", "2006-1-2 15:04:05", "2006-1-2T15:04:05", time.RFC3339, "2006-1-2 15:04:05Z07:00", "2006-1-2 15:04:05Z07",
	"2006-1-2 15:04", "2006-1-2T15:04", "2006/1/2", "2006/1/2 15:04:05", "2006/1/2 15:04",
}

func daysOf(t time.Time) float64 {
	return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / secondsInDay
}

func spellDate(days float64) string {
	t := time.Unix(int64(math.Round(days*secondsInDay)), 0).UTC()
	if days == math.Trunc(days) {
		return t.Format(time.DateOnly)
	}
	return t.Format(time.DateTime)
}

var localDateSyntax = regexp.MustCompile(`^\d\d?([/-]\d\d?[/-](\d\d|\d{4})|\.\d\d?\.(\d\d|\d{4}))( \d\d?:\d\d.*)?$`)

// IsLocalDate tells whether text is written as 03/04/2019 is, with the day or the month first.
func IsLocalDate(text string) bool { return localDateSyntax.MatchString(text) }

// UnclearDate refuses an expression of the type LocalDate. That holds even if some day is above 12, since another
// site's might not be.
func (n *Node) UnclearDate() error {
	return n.Errorf("the dates in %s could be day-first or month-first; "+
		`write as.Date(%[1]s, "%%d/%%m/%%Y") or as.Date(%[1]s, "%%m/%%d/%%Y"), or export them as 2020-01-31`, n)
}

// dateIfBeside reads quoted text as a date where it meets one.
func dateIfBeside(v, other value) (value, error) {
	if v.node.Form != Quoted || other.typ != Date {
		return v, nil
	}
	return fixedDate(v.node, ParseDate)
}

func fixedDate(n *Node, parse func(string) (float64, bool)) (value, error) {
	days, ok := parse(n.Text)
	if !ok {
		return value{}, n.Errorf("%s is not read as a date; write the year, the month and the day, as in \"2020-01-31\"", n)
	}
	return value{node: n, typ: Date, number: fixed(days)}, nil
}

// asDate drops the time of day, as R's as.Date does.
func (c *compiler) asDate(call *Node) (value, error) {
	args, err := call.Arguments(1, "x", "format")
	if err != nil {
		return value{}, err
	}
	v, err := c.compile(args[0])
	if err != nil {
		return value{}, err
	}
	parse := ParseDate
	if args[1] != nil {
		if parse, err = parserOf(args[1]); err != nil {
			return value{}, err
		}
	}
	switch {
	case v.typ == Date: // as in R, a date needs no format, and another site may have text
		parse = ParseDate
	case args[1] != nil:
	case v.typ == LocalDate:
		return value{}, v.node.UnclearDate()
	case v.typ == Number || v.typ == Truth:
		return value{}, v.node.Errorf("programs count days from different dates, so a number is no date; " +
			"add it to a date, or give a format such as \"%%Y%%m%%d\"")
	}
	parseDay := func(text string) (float64, bool) { return parse(withoutTime(text)) }
	if v.node.Form == Quoted {
		return fixedDate(v.node, parseDay)
	}
	text := c.asText(v)
	return value{typ: Date, lists: v.lists, number: func() float64 {
		cell := text()
		days, ok := parseDay(cell)
		if ok {
			return days
		}
		if cell != "" {
			c.undefined = "the cell is not a date of that form"
		}
		return math.NaN()
	}}, nil
}

func withoutTime(text string) string {
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return text
	}
	return text[:max(0, strings.LastIndexAny(text[:colon], " T"))]
}

var (
	formatSyntax = regexp.MustCompile(`^(%[dmbBYy][-/., ]*){3}$`)
	goLayout     = strings.NewReplacer("%d", "2", "%m", "1", "%b", "Jan", "%B", "January", "%Y", "2006", "%y", "06")
)

// parserOf takes a format such as "%d/%m/%Y".
func parserOf(format *Node) (func(string) (float64, bool), error) {
	f := format.Text
	whole := strings.Contains(f, "d") && strings.ContainsAny(f, "mbB") && strings.ContainsAny(f, "Yy")
	if format.Form != Quoted || !formatSyntax.MatchString(f) || !whole {
		return nil, format.Errorf("a format has the day (%%d), the month (%%m, %%b or %%B) and the year (%%Y or %%y), " +
			"as in \"%%d/%%m/%%Y\"")
	}
	layout := goLayout.Replace(f)
	return func(text string) (float64, bool) {
		t, err := time.Parse(layout, text)
		return daysOf(t), err == nil
	}, nil
}
