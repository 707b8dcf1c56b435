package dataset

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/dataset/numeral"
)

// layout maps the fields of a row to the table's columns.
type layout struct {
	columnOf []int // by field: a column, rowName or spacer
}

const (
	rowName = -1 // the field is ignored
	spacer  = -2 // the field must be empty
)

func plainLayout(columns int) layout {
	l := layout{make([]int, columns)}
	for j := range l.columnOf {
		l.columnOf[j] = j
	}
	return l
}

func strayCell(line int, value string) *Error {
	return &Error{Line: line, Value: value, Problem: "a cell lies outside the table's columns",
		Remedy: "name its column in the header, or remove it"}
}

// findTable finds the header among the first records of a text file or sheet,
// and sets the columns. It returns the records from the first row of data on.
func (s *schema) findTable(records []record, headerOption string) (l layout, body []record, err error) {
	width := tableWidth(records)
	top := firstTableRecord(records, width)
	var header *record
	above := records[:top]
	if body = records[top:]; len(body) > 0 {
		first := withoutCaption(body[0], width)
		isHeader := headerOption == "yes"
		if headerOption == "" {
			isHeader, err = looksLikeHeader(first, withoutComments(body[1:]), width)
		}
		if isHeader {
			header, body = &first, body[1:]
		}
	}
	if commented, ok := commentedHeader(above, body, width); ok && header == nil && headerOption != "no" {
		header, above = &commented, above[:len(above)-1]
		s.note(fmt.Sprintf("took the names from the comment on line %d", commented.line))
	}
	switch {
	case err != nil:
		return l, nil, err
	case header != nil:
		l, err = s.namedLayout(*header, withoutComments(body), width)
	case len(body) == 0:
		err = noTable()
	default:
		l, err = s.unnamedLayout(above, body[0], width, headerOption)
	}
	if where := "data"; len(above) > 0 {
		if header != nil {
			where = "header"
		}
		s.note(fmt.Sprintf("skipped %s above the %s", count(len(above), "line"), where))
	}
	return l, body, err
}

func withoutComments(records []record) []record {
	return slices.DeleteFunc(slices.Clone(records), record.isComment)
}

// firstTableRecord passes titles and comments. It never passes a line of
// numbers, which may be a damaged row.
func firstTableRecord(records []record, width int) int {
	for i, r := range records {
		if r.isComment() {
			continue
		}
		if i+1 == len(records) || !r.hasWord() && r.filled() > 1 || !isTitle(withoutCaption(r, width), records[i+1], width) {
			return i
		}
	}
	return len(records)
}

func isTitle(r, next record, width int) bool {
	headerFollows := !next.hasNumber() && next.filled() >= max(width-1, 1) && !next.isComment()
	switch {
	case !r.hasWord() && !headerFollows:
		return false
	case width == 1:
		return headerFollows && next.hasWord() && next.line > r.line+1
	case headerFollows && (r.filled() < next.filled() && r.filled() <= (width+1)/2 || r.extent() > width || next.line > r.line+1):
		return true
	case r.filled() == 1 && width > 2:
		return true
	}
	// A header may be longer than the rows where the last columns are empty.
	return len(r.cells) < width-1 || r.extent() > width && len(r.cells) > len(next.cells)
}

// withoutCaption drops a word such as "Data:" or "#" before a full header.
func withoutCaption(r record, width int) record {
	if first := r.cell(0).text; r.extent() == width+1 && (strings.HasSuffix(first, ":") || first == "#" || first == "%") {
		r.cells = r.cells[1:]
	}
	return r
}

// commentedHeader reads the last line above the data as a header behind a #,
// which is how NumPy writes one.
func commentedHeader(above, body []record, width int) (record, bool) {
	if len(above) == 0 || len(body) == 0 || !above[len(above)-1].isComment() {
		return record{}, false
	}
	r := above[len(above)-1]
	if r = withoutCaption(r, width); r.isComment() {
		if r.cell(0).text == "#" && r.cell(1).text != "" && body[0].cell(0).shape != numeral.Whole {
			return r, false // a remark that has as many words as the rows have cells
		}
		r.cells = slices.Clone(r.cells)
		r.cells[0] = newSampleCell([]byte(r.cells[0].text[1:]), bare)
	}
	isHeader, _ := looksLikeHeader(r, withoutComments(body), width) // in doubt it stays a comment
	return r, isHeader && r.extent() == width && width > 1
}

func (s *schema) unnamedLayout(above []record, first record, width int, headerOption string) (layout, error) {
	if titles := withoutComments(above); len(titles) > 0 && headerOption == "" {
		// Skipping a header that does not fit, or a first row, would hide a fault.
		last := titles[len(titles)-1]
		if last.filled() > 1 || len(last.cells) > 1 && !first.cell(0).isNumber() {
			return layout{}, &Error{Line: last.line, inRows: s.inRows,
				Problem: fmt.Sprintf("the line has %s but the rows below it have %d", count(last.filled(), "name"), width),
				Remedy:  "give each column one name, check --delimiter, or give --header no if the line is a title"}
		}
	}
	return plainLayout(width), s.setColumns(nil, width)
}

const ignoredIndex = "ignored the unnamed index column"

// indexName matches what pandas and readr call an index that they read back.
var indexName = regexp.MustCompile(`^(|Unnamed: 0(\.\d+)*|\.\.\.1|__index_level_\d+__)$`)

func (s *schema) namedLayout(header record, body []record, width int) (l layout, err error) {
	if header.extent() == width-1 && len(body) > 0 && len(header.cells) < len(body[0].cells) {
		if !areRowNames(body) {
			return l, &Error{Line: header.line, inRows: s.inRows,
				Problem: fmt.Sprintf("the header has %s but the rows have %d fields, and the first is no row name", count(width-1, "name"), width),
				Remedy:  "give each column a name, or check --delimiter and --decimal"}
		}
		header.cells = slices.Insert(slices.Clone(header.cells), 0, sampleCell{})
	}
	names := []string{}
	for i := range max(width, header.extent()) {
		switch name := header.cell(i).text; {
		case name == "" && len(body) > 0 && columnIsEmpty(body, i):
			l.columnOf = append(l.columnOf, spacer)
		case len(names) == 0 && indexName.MatchString(name) && (name != "" || !slices.Contains(l.columnOf, rowName)):
			l.columnOf = append(l.columnOf, rowName)
			s.note(ignoredIndex)
		default:
			l.columnOf, names = append(l.columnOf, len(names)), append(names, name)
		}
	}
	if len(names) == 0 {
		return l, noTable()
	}
	if header.hasNumber() {
		s.note(fmt.Sprintf("read line %d as the header although it holds numbers; --header no reads it as data", header.line))
	}
	if err := s.setColumns(names, len(names)); err != nil {
		fault := inFile(s.name, err)
		fault.Line = header.line
		return l, fault
	}
	return l, nil
}

// areRowNames reports whether the first cells could be R's row names: all
// different, and none a measurement.
func areRowNames(body []record) bool {
	seen := map[string]bool{}
	for _, r := range body {
		c := r.cell(0)
		if seen[c.text] || c.quoting == bare && (c.text == "" || c.isNumber() && c.shape != numeral.Whole) {
			return false
		}
		seen[c.text] = true
	}
	return true
}
