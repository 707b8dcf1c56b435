package dataset

import (
	"regexp"
	"strings"
)

// cellFormat is what a number's display says about its meaning.
type cellFormat struct {
	// isDate is a day, perhaps with its time. isTime is a time of day or a duration.
	isDate, isTime bool
	isPercent      bool
	// digits is the length to which a code is padded with zeros, as by 00000.
	digits int
}

func (b *workbook) readFormats(part string) error {
	type numberFormat struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []numberFormat `xml:"numFmts>numFmt"`
		Cells  []numberFormat `xml:"cellXfs>xf"`
	}
	err := decodePart(b, part, &styles)
	custom := map[int]cellFormat{}
	for _, f := range styles.Custom {
		custom[f.ID] = parseCellFormat(f.Code)
	}
	for _, f := range styles.Cells {
		format, found := custom[f.ID]
		if !found {
			format = builtInFormat(f.ID)
		}
		b.formats = append(b.formats, format)
	}
	return err
}

// builtInFormat follows ECMA-376, part 1, 18.8.30, with its East Asian and Thai formats.
func builtInFormat(id int) cellFormat {
	within := func(first, last int) bool { return first <= id && id <= last }
	isTime := within(18, 21) || within(32, 33) || within(45, 47) || within(75, 76) || within(78, 80)
	isDate := !isTime && (within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81))
	return cellFormat{isTime: isTime, isDate: isDate, isPercent: within(9, 10)}
}

var (
	elapsedTime = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	// formatLiteral matches what shows no part of the number: text, colours, currencies and exponents.
	formatLiteral = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard|e[+-]|am/pm|a/p`)
)

func parseCellFormat(code string) cellFormat {
	if len(code) > 1 && len(code) <= 30 && strings.Trim(code, "0") == "" {
		return cellFormat{digits: len(code)}
	}
	code = strings.ToLower(code)
	fields := formatLiteral.ReplaceAllString(elapsedTime.ReplaceAllString(code, "h"), "")
	hasTime := strings.ContainsAny(fields, "hs")
	// Beside hours or seconds m is minutes; e, g and b are years in other calendars.
	isDate := strings.ContainsAny(fields, "yd") || !hasTime && !strings.ContainsAny(fields, "0#?") && strings.ContainsAny(fields, "megb")
	return cellFormat{isDate: isDate, isTime: hasTime && !isDate, isPercent: strings.Contains(fields, "%")}
}
