package dataset

import (
	"regexp"
	"strings"
)

// Form is what a text that is no number seems to stand for. It shapes advice, and never a cell's value.
type Form uint8

// The forms, each with an example.
const (
	Word        Form = iota // east
	Placeholder             // unknown
	Bound                   // <0.05
	Date                    // 2019-09-27
	Quantity                // 70 kg
)

// BoundsRemedy is the advice on a Bound among numbers.
const BoundsRemedy = "cells such as <5 or >90 are measurements beyond a limit, and are not missing at random: " +
	"have each site write a number for them, such as the limit, or turn the whole column into ranges"

const (
	digitsPattern = `[-+−]?(\d[\d,.' ]*|[.,]\d+)(e[-+]?\d+)?`
	monthPattern  = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
)

// forms are tried in order, on text in lower case.
var forms = []struct {
	form    Form
	pattern *regexp.Regexp
}{
	{Placeholder, regexp.MustCompile(`^([-–—_.?*]+|unk(nown)?|n[./]?[dkr]\.?|miss(ing)?|refused|declined|pending|` +
		`tbd|dk|don'?t know|no data|` +
		`not (done|known|recorded|reported|available|applicable|assessed|measured|stated)|#(div/0!|value!|ref!|num!|name\?))$`)},
	{Bound, regexp.MustCompile(`^(([<>]=?|[≤≥＜＞]|(less|more|greater) than|below|above) ?` +
		digitsPattern + `( ?[%a-zµμ/]+\d?)?|` +
		`[<>]? ?([ul]?lo[dq])|b[ld]?ql?|bl?loq|bdl|alq|undetectable|not detected)$`)},
	{Date, regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|` +
		`\d\d?[- /]?` + monthPattern + `[- /]?\d\d(\d\d)?|` +
		monthPattern + ` \d\d?,? \d{4})([ t:]\d\d?:\d\d.*)?$`)},
	{Quantity, regexp.MustCompile(`^([$€£¥] ?` + digitsPattern + `|` + digitsPattern + ` ?[$€£¥%°µμa-z][a-z/²]*\d?)$`)},
}

// FormOf classifies a cell's text.
func FormOf(text string) Form {
	text = strings.ToLower(strings.TrimSpace(text))
	for _, f := range forms {
		if f.pattern.MatchString(text) {
			return f.form
		}
	}
	return Word
}
