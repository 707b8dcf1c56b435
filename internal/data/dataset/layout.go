package dataset

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/words"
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
	notes := notesAboveHeader(records)
	width := tableWidth(records[notes:])
	top := notes + firstTableRecord(records[notes:], width, headerOption)
	var header *record
	above := records[:top]
	if body = records[top:]; len(body) > 0 {
		first := withoutCaption(body[0], width)
		isHeader := headerOption == "yes" || first.filled() == 0
		if headerOption == "" && !isHeader {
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
		body = s.withoutSubheaders(body, width)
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
		s.note(fmt.Sprintf("skipped %s above the %s", words.Count(len(above), "line"), where))
	}
	return l, body, err
}

func withoutComments(records []record) []record {
	return slices.DeleteFunc(slices.Clone(records), record.isComment)
}

func (s *schema) unnamedLayout(above []record, first record, width int, headerOption string) (layout, error) {
	if titles := withoutComments(above); len(titles) > 0 && headerOption == "" {
		// Skipping a header that does not fit, or a first row, would hide a fault.
		last := titles[len(titles)-1]
		if last.filled() > 1 || len(last.cells) > 1 && !first.cell(0).isNumber() {
			return layout{}, &Error{Line: last.line, inRows: s.inRows,
				Problem: fmt.Sprintf("the line has %s but the rows below it have %d", words.Count(last.filled(), "name"), width),
				Remedy:  "give each column one name, check --delimiter, or give --header no if the line is a title"}
		}
	}
	return plainLayout(width), s.setColumns(nil, width)
}

func (s *schema) namedLayout(header record, body []record, width int) (l layout, err error) {
	var index int // the fields that name the rows
	if header.names() == width-1 && len(body) > 0 && len(header.cells) < len(body[0].cells) {
		if !areRowNames(body) {
			return l, &Error{Line: header.line, inRows: s.inRows,
				Problem: fmt.Sprintf("the header has %s but the rows have %d fields, and the first is no row name", words.Count(width-1, "name"), width),
				Remedy:  "give each column a name, or check --delimiter and --decimal"}
		}
		header.cells, index = slices.Insert(slices.Clone(header.cells), 0, sampleCell{}), 1
	} else {
		index = unnamedIndexFields(header, body, width)
	}
	names := []string{}
	for i := range max(width, header.extent()) {
		switch name := header.cell(i).text; {
		case name == "" && len(body) > 0 && columnIsEmpty(body, i):
			l.columnOf = append(l.columnOf, spacer)
		case i < index || len(names) == 0 && indexName.MatchString(name):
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
	s.headerLine = header.line
	return l, s.setColumns(names, len(names))
}
