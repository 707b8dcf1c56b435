package dataset

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

const sheetColumns = 16384

// area is a rectangle of cells. Its rows count from 1 and its columns from 0.
type area struct{ top, bottom, left, right int }

// parseArea reads B2:D5, or a single cell.
func parseArea(text string) (a area, ok bool) {
	first, last, isRange := strings.Cut(text, ":")
	if !isRange {
		last = first
	}
	a.left, a.top = parseReference(first)
	a.right, a.bottom = parseReference(last)
	return a, 0 <= a.left && a.left <= a.right && a.right < sheetColumns && 0 < a.top && a.top <= a.bottom
}

func parseReference(text string) (column, row int) {
	text = strings.ReplaceAll(text, "$", "")
	for ; text != "" && text[0]|0x20-'a' < 26; text = text[1:] {
		column = min(26*column+int(text[0]|0x20-'a')+1, sheetColumns+1)
	}
	row, _ = strconv.Atoi(text) // 0 is no row
	return column - 1, row
}

// sheetCell is a cell's stored value, not its rounded display.
type sheetCell struct {
	text     string
	isNumber bool // stored as one
	isTruth  bool // its text is then 0 or 1
	format   cellFormat
	// isSummary means a formula that sums up the cells above it.
	isFormula, isSummary bool
}

func (c sheetCell) isFilled() bool { return strings.TrimFunc(c.text, isPadding) != "" }

// value returns the cell as a typedRow holds it.
func (c sheetCell) value() (float64, string) {
	text := strings.TrimFunc(c.text, isPadding)
	value, isNumber := numeral.Point.Parse([]byte(text))
	switch {
	case c.isTruth:
		return math.NaN(), strconv.FormatBool(value == 1)
	case !isNumber || math.IsInf(value, 0):
		return math.NaN(), text
	case math.Abs(value) >= largestExact && c.isNumber:
		_, digits, _ := numeral.Point.Canonical([]byte(text))
		return math.NaN(), digits
	case math.Abs(value) >= largestExact:
		return math.NaN(), text
	case !c.isNumber:
		return value, text
	case c.format.isDate:
		return value, dayNumber
	case c.format.digits > 0 && value >= 0 && value == math.Trunc(value):
		return value, fmt.Sprintf("%0*.0f", c.format.digits, value)
	}
	return value, ""
}

// sheetCursor walks through a sheet's XML.
type sheetCursor struct {
	xmlPart
	book  *workbook
	line  int
	cells []sheetCell // of that line, by column
	// merges is complete only after the last row, since they follow the rows.
	merges []area
	// summaries holds the ids of the line's shared formulas that are summaries.
	summaries []string
}

func (b *workbook) openSheet(s sheet) (*sheetCursor, error) {
	part, err := b.openPart(s.part)
	return &sheetCursor{xmlPart: part, book: b}, err
}

var errCellPlace = errors.New("a row or a cell is out of place")

// next moves to the next row that has a value or a formula, or returns io.EOF.
func (c *sheetCursor) next() error {
	for {
		token, err := c.Token()
		if err != nil {
			return err
		}
		switch element := token.(type) {
		case xml.StartElement:
			err = c.begin(element)
		case xml.EndElement:
			if element.Name.Local == "row" && slices.ContainsFunc(c.cells, func(c sheetCell) bool { return c.isFormula || c.isFilled() }) {
				return nil
			}
		}
		if err != nil {
			return err
		}
	}
}

func (c *sheetCursor) begin(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		line := c.line + 1
		if given := attribute(element, "r"); given != "" {
			line, _ = strconv.Atoi(given) // 0 is out of place
		}
		if line <= c.line {
			return errCellPlace
		}
		c.line, c.cells, c.summaries = line, c.cells[:0], c.summaries[:0]
	case "c":
		return c.readCell(element)
	case "mergeCell":
		if a, ok := parseArea(attribute(element, "ref")); ok {
			c.merges = append(c.merges, a)
		}
	case "extLst", "AlternateContent": // whose drawings have rows of their own
		return c.Skip()
	}
	return nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (c *sheetCursor) readCell(element xml.StartElement) error {
	column := len(c.cells)
	if given := attribute(element, "r"); given != "" {
		column, _ = parseReference(given)
	}
	if column < 0 || column >= sheetColumns {
		return errCellPlace
	}
	c.widen(column + 1)
	cell := &c.cells[column]
	if err := c.readContent(cell, column); err != nil {
		return err
	}
	if style, _ := strconv.Atoi(attribute(element, "s")); 0 <= style && style < len(c.book.formats) {
		cell.format = c.book.formats[style]
	}
	return c.book.interpret(cell, attribute(element, "t"))
}

func (c *sheetCursor) widen(columns int) {
	c.cells = append(c.cells, make([]sheetCell, max(0, columns-len(c.cells)))...)
}

// readContent reads the elements inside a cell.
func (c *sheetCursor) readContent(cell *sheetCell, column int) error {
	for {
		token, err := c.Token()
		if _, isEnd := token.(xml.EndElement); isEnd || err != nil {
			return err
		}
		element, isStart := token.(xml.StartElement)
		switch {
		case !isStart:
		case element.Name.Local == "v":
			cell.text, err = c.readText()
		case element.Name.Local == "is":
			var text richText
			err = c.DecodeElement(&text, &element)
			cell.text = text.String()
		case element.Name.Local == "f":
			var formula string
			formula, err = c.readText()
			cell.isFormula, cell.isSummary = true, c.isSummary(formula, attribute(element, "si"), column)
		default:
			err = c.Skip()
		}
		if err != nil {
			return err
		}
	}
}

// readText reads an element that holds only text.
func (c *sheetCursor) readText() (text string, err error) {
	for {
		switch token, err := c.Token(); token := token.(type) {
		case xml.CharData:
			text += string(token)
		case xml.StartElement:
			return "", io.ErrUnexpectedEOF
		case xml.EndElement, nil:
			return text, err
		}
	}
}

// A file has the functions' English names, whatever language Excel shows.
var summaryFormula = regexp.MustCompile(`(?i)^=?(?:SUM|AVERAGE|COUNTA?|SUBTOTAL|(?:_xlfn\.)?AGGREGATE)\((?:\d+, ?)*([$A-Z\d]+:[$A-Z\d]+)\)$`)

// isSummary reports whether a formula sums up cells above it in its own column.
// One that is shared is written out only in its first cell.
func (c *sheetCursor) isSummary(formula, sharedID string, column int) bool {
	match := summaryFormula.FindStringSubmatch(formula)
	if match == nil {
		return formula == "" && slices.Contains(c.summaries, sharedID)
	}
	a, ok := parseArea(match[1])
	if ok = ok && a.left == column && a.right == column && a.top < a.bottom && a.bottom < c.line; ok && sharedID != "" {
		c.summaries = append(c.summaries, sharedID)
	}
	return ok
}

// interpret completes a cell by its type. Dates become the day numbers of the
// 1900 system, so that all workbooks agree.
func (b *workbook) interpret(cell *sheetCell, kind string) error {
	const daysFrom1900To1904 = 1462
	switch {
	case cell.text == "":
	case kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(cell.text))
		if err != nil || i < 0 || i >= len(b.texts) {
			return errors.New("a cell refers to a text that is not there")
		}
		cell.text = b.texts[i]
	case kind == "b":
		truth, err := strconv.ParseBool(cell.text)
		cell.text, cell.isTruth = strconv.Itoa(oneIf(truth)), true
		return err
	case kind == "d":
		cell.readISODate()
	case kind == "" || kind == "n":
		cell.isNumber = true
		if !b.from1904 || !cell.format.isDate {
			break
		}
		if day, ok := numeral.Point.Parse([]byte(cell.text)); ok {
			cell.text = numeral.Format(day + daysFrom1900To1904)
		}
	}
	return nil
}

const dayOf1970, secondsADay = 25569, 86400

// isoDate writes a day number of the 1900 system as a date, with its time to the millisecond if it has one.
func isoDate(day float64) string {
	const firstOfMarch1900 = 61
	if day < firstOfMarch1900 { // Excel counts a 29 February that 1900 did not have
		day++
	}
	moment := time.UnixMilli(int64(math.Round((day - dayOf1970) * secondsADay * 1000))).UTC()
	return strings.TrimSuffix(moment.Format(timestampLayout), " 00:00:00")
}

// readISODate turns a date that is written out, as strict workbooks have it, into its day number.
func (c *sheetCell) readISODate() {
	for _, layout := range []string{time.DateOnly, "2006-01-02T15:04:05", time.TimeOnly} {
		if moment, err := time.Parse(layout, strings.TrimSuffix(c.text, "Z")); err == nil {
			day := dayOf1970 + float64(moment.UnixMilli())/1000/secondsADay
			if layout == time.TimeOnly {
				day = moment.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)).Seconds() / secondsADay
			}
			c.text, c.isNumber = numeral.Format(day), true
			c.format = cellFormat{isDate: layout != time.TimeOnly, isTime: layout == time.TimeOnly}
		}
	}
}
