package dataset

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// chooseSheet returns the wanted sheet, or else the first visible one that holds
// a table, and its first records.
func (b *workbook) chooseSheet(s *schema, wanted string) (sheet, []record, error) {
	names := make([]string, len(b.sheets))
	for i, sheet := range b.sheets {
		names[i] = sheet.name
	}
	candidates := slices.DeleteFunc(slices.Clone(b.sheets), func(s sheet) bool { return !s.visible })
	if wanted != "" {
		i := Match(names, []string{wanted})[0]
		if number, err := strconv.Atoi(wanted); i < 0 && err == nil {
			i = number - 1
		}
		if i < 0 || i >= len(names) {
			return sheet{}, nil, &Error{Problem: fmt.Sprintf("there is no sheet %q", wanted), Remedy: fmt.Sprintf("give --sheet one of %q", names)}
		}
		candidates = b.sheets[i : i+1]
	}
	for i, sheet := range candidates {
		records, err := b.sample(sheet)
		if err != nil {
			return sheet, nil, err
		}
		// A cover sheet has lines of text but no table.
		isCover := len(candidates) > 1 && !slices.ContainsFunc(records, func(r record) bool { return r.hasNumber() || r.filled() > 1 })
		if len(records) == 0 || isCover {
			continue
		}
		if wanted == "" && len(names) > 1 {
			s.note(fmt.Sprintf("read sheet %q, one of %d; --sheet chooses another", sheet.name, len(names)))
			err = b.weighOthers(s, sheet, records, candidates[i+1:])
		}
		return sheet, records, err
	}
	return sheet{}, nil, &Error{Problem: "no table was found", Remedy: fmt.Sprintf("check the workbook, or give --sheet one of %q", names)}
}

// weighOthers refuses a first sheet that describes a later one, and otherwise
// has any complaint about it name the later ones.
func (b *workbook) weighOthers(s *schema, first sheet, records []record, later []sheet) error {
	var others []string
	for _, other := range later[:min(len(later), words.MostListed)] {
		sample, err := b.sample(other)
		if err != nil || len(sample) == 0 {
			continue // it may never be wanted
		}
		if isCodebook(records, sample) {
			return &Error{Problem: fmt.Sprintf("the sheet %q is a codebook: it lists the columns of the sheet %q", first.name, other.name),
				Remedy: fmt.Sprintf("give --sheet %q, or --sheet %q if the data are there after all", other.name, first.name)}
		}
		others = append(others, other.name)
	}
	if len(others) > 0 {
		s.advice = fmt.Sprintf("the sheet %q was read, and --sheet chooses another: %s", first.name, words.QuotedList(others))
	}
	return nil
}

// isCodebook reports whether records are mostly words, with a column that lists
// most of the names in the header of data, once each.
func isCodebook(records, data []record) bool {
	var wordCells, numberCells, width int
	for _, r := range records {
		wordCells, numberCells, width = wordCells+r.words(), numberCells+r.count(sampleCell.isNumber), max(width, len(r.cells))
	}
	firstRow := slices.IndexFunc(data, func(r record) bool { return r.filled() > 1 && r.hasNumber() })
	if numberCells > wordCells || firstRow < 1 {
		return false
	}
	header := data[firstRow-1]
	for i := range width {
		listed := map[string]int{}
		for _, r := range records {
			listed[Key(r.cell(i).text)]++
		}
		found := header.count(func(c sampleCell) bool { return c.isWord() && listed[Key(c.text)] == 1 })
		if found > 1 && 2*found > min(header.filled(), len(records)) {
			return true
		}
	}
	return false
}

// sample returns a sheet's first records, with only the first of any merged cells filled.
func (b *workbook) sample(s sheet) (records []record, err error) {
	cursor, err := b.openSheet(s)
	if err != nil {
		return nil, err
	}
	defer cursor.Close()
	for widest := 0; !sampleIsFull(len(records), widest*len(records)); {
		if err := cursor.next(); isEOF(err) {
			break
		} else if err != nil {
			return nil, err
		}
		r := record{line: cursor.line}
		for _, cell := range cursor.cells {
			r.cells = append(r.cells, newSampleCell([]byte(cell.text), bare))
		}
		if r.cells = r.cells[:r.extent()]; len(r.cells) > 0 {
			records, widest = append(records, r), max(widest, len(r.cells))
		}
	}
	return records, nil
}

// sheetSurvey is what only the whole of a sheet shows.
type sheetSurvey struct {
	merges []area // from the top down
	// totals holds the lines that the workbook marks as totals, in order.
	totals []int
	// These hold, by column, the last line with a number in such a format.
	lastDate, lastTime, lastPercent map[int]int
}

func (b *workbook) survey(s sheet) (*sheetSurvey, error) {
	marked, err := b.totalsRows(s)
	if err != nil {
		return nil, err
	}
	cursor, err := b.openSheet(s)
	if err != nil {
		return nil, err
	}
	defer cursor.Close()
	v := &sheetSurvey{lastDate: map[int]int{}, lastTime: map[int]int{}, lastPercent: map[int]int{}}
	for err = cursor.next(); err == nil; err = cursor.next() {
		if holdsSummaries(cursor.cells) || slices.ContainsFunc(marked, cursor.liesIn) {
			v.totals = append(v.totals, cursor.line)
			continue
		}
		for i, cell := range cursor.cells {
			switch {
			case !cell.isNumber:
			case cell.format.isDate:
				v.lastDate[i] = cursor.line
			case cell.format.isTime:
				v.lastTime[i] = cursor.line
			case cell.format.isPercent:
				v.lastPercent[i] = cursor.line
			}
		}
	}
	if !isEOF(err) {
		return nil, err
	}
	v.merges = cursor.merges
	slices.SortStableFunc(v.merges, func(a, b area) int { return a.top - b.top })
	return v, nil
}

// holdsSummaries reports whether a row has no number that was typed, and most of
// its formulas sum up their columns.
func holdsSummaries(cells []sheetCell) bool {
	var formulas, summaries int
	for _, c := range cells {
		if c.isNumber && !c.isFormula {
			return false
		}
		formulas, summaries = formulas+oneIf(c.isFormula), summaries+oneIf(c.isSummary)
	}
	return 2*summaries > formulas
}

// liesIn reports whether all numbers of the current row are in an area.
func (c *sheetCursor) liesIn(a area) bool {
	if c.line < a.top || c.line > a.bottom {
		return false
	}
	for i, cell := range c.cells {
		if cell.isNumber && (i < a.left || i > a.right) {
			return false
		}
	}
	return true
}
