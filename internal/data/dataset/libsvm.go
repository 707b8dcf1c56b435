package dataset

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// libsvm is the syntax "label index:value index:value ... # comment".
type libsvm struct{}

func libsvmSpan(name string, c content) textSpan {
	return textSpan{
		schema:  schema{name: name, columns: []string{"label"}, sparse: true, style: numeral.Point},
		content: c, newSyntax: func() syntax { return libsvm{} }, rows: allRows,
	}
}

// looksLikeLIBSVM judges by the first lines. Lines that hold only a label
// prove nothing, so the name's extension decides if there are no others.
func looksLikeLIBSVM(name string, sample []sampleLine) bool {
	for _, line := range sample {
		label, rest := nextToken(withoutComment(line.text))
		if len(rest) == 0 && !isPair(label) {
			if len(label) > 0 && numeral.Classify(label) == numeral.NotANumber && !hasLIBSVMExtension(name) {
				return false
			}
			continue
		}
		if len(rest) == 0 {
			return hasLIBSVMExtension(name) // or a column of times
		}
		feature, _ := nextToken(rest)
		// In "3,2024-05-01 12:30" the would-be label is most of a row.
		inRow := bytes.ContainsAny(label, ";|\"") || bytes.Contains(label, []byte(",")) && len(bytes.Trim(label, "0123456789,")) > 0
		return isPair(feature) && (!inRow || hasLIBSVMExtension(name))
	}
	return hasLIBSVMExtension(name)
}

func hasLIBSVMExtension(name string) bool {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	return slices.Contains([]string{".svm", ".libsvm", ".svmlight"}, extension)
}

func isPair(token []byte) bool {
	index, value, found := bytes.Cut(token, []byte(":"))
	return found && !bytes.ContainsAny(value, ":;,") && (string(index) == "qid" || numeral.Classify(index) == numeral.Whole)
}

func withoutComment(line []byte) []byte {
	line, _, _ = bytes.Cut(line, []byte("#"))
	return bytes.TrimSpace(line)
}

// nextToken cuts text, which starts with no blank, at its first run of blanks.
func nextToken(text []byte) (token, rest []byte) {
	n := 0
	for n < len(text) && !isBlankByte(text[n]) {
		n++
	}
	token = text[:n]
	for n < len(text) && isBlankByte(text[n]) {
		n++
	}
	return token, text[n:]
}

func isBlankByte(c byte) bool { return c == ' ' || c == '\t' }

func (libsvm) find(lines *lineReader) ([]byte, int, error) {
	for {
		text, err := lines.next()
		if text = withoutComment(text); err != nil || len(text) > 0 {
			return text, lines.line, err
		}
	}
}

func (libsvm) parse(r *Reader, text []byte) error {
	label, rest := nextToken(text)
	if bytes.IndexByte(label, ':') >= 0 { // a row to be predicted may have no label
		label, rest = nil, text
	}
	if err := r.setCell(0, label); err != nil {
		return err
	}
	row := &r.row
	row.Indices, row.Values = row.Indices[:0], row.Values[:0]
	for len(rest) > 0 {
		var token []byte
		if token, rest = nextToken(rest); bytes.HasPrefix(token, []byte("qid:")) {
			r.note("ignored the qid fields")
		} else if err := appendFeature(r, token); err != nil {
			return err
		}
	}
	if !slices.IsSorted(row.Indices) {
		sort.Sort((*byIndex)(row))
	}
	for k := 1; k < len(row.Indices); k++ {
		if row.Indices[k] == row.Indices[k-1] {
			return r.Fault(-1, fmt.Sprint(row.Indices[k]), "an index appears twice in the row", "keep one of the two values, or their sum")
		}
	}
	return nil
}

func appendFeature(r *Reader, token []byte) error {
	index, n := 0, 0
	for ; n < len(token) && token[n]-'0' <= 9; n++ {
		index = min(index*10+int(token[n]-'0'), MaxSparseColumns+1)
	}
	if n == 0 || n+1 >= len(token) || token[n] != ':' {
		return r.Fault(-1, string(token), "a feature is not written as index:value", "correct it, or give --format text if this is no LIBSVM file")
	}
	if index > MaxSparseColumns {
		return r.Fault(-1, string(token), fmt.Sprintf("an index is above %d", MaxSparseColumns), "renumber the features, or hash them into fewer")
	}
	value, ok := numeral.Point.Parse(token[n+1:])
	if len(r.missing) > 0 && r.missing.match(EveryColumn, tidy(token[n+1:])) || !ok && isMissing(token[n+1:]) {
		value, ok = math.NaN(), true
	}
	if !ok || math.IsInf(value, 0) {
		fault := r.Fault(-1, string(token), "the value is not a finite number", "correct it, or write NaN if it is missing")
		fault.Column = string(token[:n])
		flaw := NotANumber
		if ok || isInfinity(token[n+1:]) {
			flaw = Infinite
		}
		return r.reject(flaw, fault)
	}
	r.row.Indices, r.row.Values = append(r.row.Indices, int32(index)), append(r.row.Values, value)
	return nil
}

type byIndex Row

func (r *byIndex) Len() int           { return len(r.Indices) }
func (r *byIndex) Less(i, j int) bool { return r.Indices[i] < r.Indices[j] }
func (r *byIndex) Swap(i, j int) {
	r.Indices[i], r.Indices[j] = r.Indices[j], r.Indices[i]
	r.Values[i], r.Values[j] = r.Values[j], r.Values[i]
}
