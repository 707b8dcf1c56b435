package dataset

import (
	"fmt"
	"slices"
	"strings"
)

// withoutSubheaders skips the rows below a header that describe the columns
// again: a survey's questions, the variables' labels, or units.
func (s *schema) withoutSubheaders(body []record, width int) []record {
	const mostSubheaders, fewestRows = 3, 3
	wordy := slices.IndexFunc(body, record.hasNumber)
	if wordy < 1 || wordy > mostSubheaders || len(body) < wordy+fewestRows {
		return body
	}
	rows := withoutComments(body[wordy:])
	for range wordy {
		if !describesNumbers(body[0], rows, width) {
			break
		}
		s.note(fmt.Sprintf("skipped line %d as a second header: it has words above the columns of numbers", body[0].line))
		body = body[1:]
	}
	return body
}

// describesNumbers tells whether r has different words above two columns that
// hold only numbers. A row of data could have a placeholder there, but hardly a word.
func describesNumbers(r record, rows []record, width int) bool {
	above := map[string]bool{}
	for i := range width {
		cell := r.cell(i)
		hasNoUnit := strings.Trim(cell.text, "-–") == ""
		if hasNoUnit || !cell.isWord() || !holdsOnlyNumbers(rows, i) {
			continue
		}
		if _, isTruth := truthValue([]byte(cell.text)); isTruth || FormOf(cell.text) != Word {
			return false
		}
		above[cell.text] = true
	}
	return len(above) >= 2
}

func holdsOnlyNumbers(rows []record, i int) bool {
	return slices.ContainsFunc(rows, func(r record) bool { return r.cell(i).isNumber() }) &&
		!slices.ContainsFunc(rows, func(r record) bool { return r.cell(i).isWord() })
}
