package dataset

import (
	"bytes"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// detectStyle settles the decimal mark on the sample or, if that proves
// nothing, on as much more of the file as it takes.
func (s *textSpan) detectStyle(delimiter byte, l layout, body []record) (numeral.Style, error) {
	var evidence numeral.Evidence
	for _, r := range body {
		l.gather(&evidence, r)
	}
	style, proven := evidence.Style()
	if proven || delimiter == ',' && evidence[numeral.CommaOrGroup] == 0 {
		return style, nil
	}
	lines, err := openLines(s.content, s.start)
	if err != nil {
		return style, err
	}
	defer lines.Close()
	for d := newDelimited(delimiter, l); !proven; style, proven = evidence.Style() {
		text, _, err := d.find(lines)
		if isEOF(err) {
			break
		} else if err != nil {
			return style, err
		}
		if bytes.IndexByte(text, '.') >= 0 || bytes.IndexByte(text, ',') >= 0 {
			l.gather(&evidence, d.fields.record(text))
		}
	}
	if !proven && delimiter == ';' && evidence[numeral.PointOrGroup] > 0 {
		style.Mark = 0 // where semicolons are usual, 1.234 is usually a thousand and more
	}
	return style, nil
}

// gather adds the cells of a row's columns to the evidence.
func (l layout) gather(evidence *numeral.Evidence, r record) {
	for i, column := range l.columnOf {
		if column < 0 {
			continue
		}
		shape := r.cell(i).shape
		if text := r.cell(i).text; strings.HasSuffix(text, "%") {
			number, _ := withoutPercent([]byte(text))
			shape = numeral.Classify(number)
		}
		evidence[shape]++
	}
}
