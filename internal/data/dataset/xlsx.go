package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// sheetTable is where a table lies in its sheet.
type sheetTable struct {
	layout
	book      *workbook
	sheet     sheet
	margin    int // empty columns to the left of the table
	firstLine int
	columns   int
	merges    []area
	skipped   map[int]bool // the lines of totals and of headings
}

func openXlsx(s *schema, file stored, o Options) (typedTable, error) {
	book, err := openWorkbook(file)
	if err != nil {
		return nil, err
	}
	sheet, records, err := book.chooseSheet(s, o.Sheet)
	if err != nil {
		return nil, err
	}
	survey, err := book.survey(sheet)
	if err != nil {
		return nil, err
	}
	t := &sheetTable{book: book, sheet: sheet, merges: survey.merges, firstLine: records[len(records)-1].line + 1}
	mergeSample(records, survey.merges)
	t.margin = squareUp(records)
	var body []record
	if t.layout, body, err = s.findTable(records, o.Header); err != nil {
		fault := inFile(s.name, err)
		if s.advice != "" {
			fault.Remedy += "; " + s.advice
		}
		return nil, fault
	}
	if t.columns = len(s.columns); len(body) > 0 {
		t.firstLine = body[0].line
	}
	t.skipOtherRows(s, survey)
	t.noteFormats(s, survey)
	return func() typedRows {
		return &sheetRows{sheetTable: t, merged: mergedCells{waiting: t.merges}, row: newTypedRow(t.columns)}
	}, nil
}

// noteFormats tells of the columns whose stored numbers are not what the sheet shows.
func (t *sheetTable) noteFormats(s *schema, survey *sheetSurvey) {
	for i, column := range t.columnOf {
		if column < 0 {
			continue
		}
		name, at := s.columns[column], t.margin+i
		if survey.lastDate[at] >= t.firstLine {
			s.dates = append(s.dates, column)
		}
		if max(survey.lastDate[at], survey.lastTime[at]) >= t.firstLine {
			s.note(fmt.Sprintf("column %q holds dates or times, which as numbers are Excel's day numbers%s", name, dateSystem(t.book)))
		}
		if survey.lastPercent[at] >= t.firstLine {
			s.note(fmt.Sprintf("column %q shows percentages, which were read as the stored fractions: 5%% is 0.05", name))
		}
	}
}

func dateSystem(book *workbook) string {
	if book.from1904 {
		return ", moved from this workbook's 1904 system to the usual one"
	}
	return ""
}

// squareUp makes a sheet's records alike in length and removes the empty
// columns on the left, whose number it returns.
func squareUp(records []record) (margin int) {
	length := 0
	for _, r := range records {
		length = max(length, r.extent())
	}
	for margin < length && columnIsEmpty(records, margin) {
		margin++
	}
	for i, r := range records {
		cells := r.cells[:r.extent()]
		records[i].cells = append(cells, make([]sampleCell, length-len(cells))...)[margin:]
	}
	return margin
}

// skipOtherRows finds the lines within the table that are no data.
func (t *sheetTable) skipOtherRows(s *schema, survey *sheetSurvey) {
	t.skipped = map[int]bool{}
	skip := func(lines []int, what string) {
		var named []string
		for _, line := range lines {
			if line >= t.firstLine {
				t.skipped[line], named = true, append(named, strconv.Itoa(line))
			}
		}
		if len(named) > 0 {
			s.note(fmt.Sprintf("skipped %s %s, %s", words.Plural(len(named), "row"), words.List(named), what))
		}
	}
	skip(survey.totals, "which the workbook marks as totals")
	var headings []int
	first := t.margin + slices.Index(t.columnOf, 0)
	for _, a := range survey.merges {
		if t.columns > 1 && a.left <= first && a.right >= t.margin+len(t.columnOf)-1 {
			headings = append(headings, a.top)
		}
	}
	skip(headings, "where one merged cell spans the table")
}

// sheetRows streams a sheetTable.
type sheetRows struct {
	*sheetTable
	cursor *sheetCursor // nil before the first row
	merged mergedCells
	row    typedRow
}

func (x *sheetRows) next() (row typedRow, err error) {
	if x.cursor == nil {
		cursor, err := x.book.openSheet(x.sheet)
		if err != nil {
			return row, err
		}
		x.cursor = cursor
	}
	for {
		if err := x.cursor.next(); err != nil {
			return row, err
		}
		merged, line := x.merged.reach(x.cursor), x.cursor.line
		if line >= x.firstLine && !x.skipped[line] && slices.ContainsFunc(x.cursor.cells, sheetCell.isFilled) {
			return x.readRow(merged)
		}
	}
}

func (x *sheetRows) readRow(merged []mergedArea) (typedRow, error) {
	x.row.line = x.cursor.line
	for j := range x.row.numbers {
		x.row.numbers[j], x.row.texts[j] = math.NaN(), ""
	}
	for i, cell := range x.cursor.cells {
		if column := x.columnAt(i); column >= 0 {
			x.row.numbers[column], x.row.texts[column] = cell.value()
		} else if column == spacer && cell.isFilled() {
			fault := strayCell(x.row.line, cell.text)
			fault.inRows = true
			return typedRow{}, fault
		}
	}
	for _, a := range merged {
		for i := a.left; i <= min(a.right, x.margin+len(x.columnOf)); i++ {
			if column := x.columnAt(i); column >= 0 {
				x.row.numbers[column], x.row.texts[column] = a.cell.value()
			}
		}
	}
	return x.row, nil
}

// columnAt returns what a column of the sheet is to the table.
func (t *sheetTable) columnAt(i int) int {
	if i < t.margin || i-t.margin >= len(t.columnOf) {
		return spacer
	}
	return t.columnOf[i-t.margin]
}

func (x *sheetRows) Close() error {
	if x.cursor == nil {
		return nil
	}
	return x.cursor.Close()
}
