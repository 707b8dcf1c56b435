package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// isMissing leaves out "None", "Na" and "-", which are often true levels.
func isMissing(cell []byte) bool {
	switch string(cell) {
	case "", "NA", "na", "N/A", "n/a", "N/a", "n.a.", "N.A.", "#N/A", "#NA", "<NA>", "?", ".",
		"NaN", "nan", "NAN", "-nan", "-NaN", "NaT", "NULL", "null", "Null", `\N`, "#NULL!":
		return true
	}
	// Stata and SAS tell reasons for a gap apart, as .a to .z and ._
	return len(cell) == 2 && cell[0] == '.' && (cell[1]|0x20-'a' < 26 || cell[1] == '_')
}

// truthValue reads TRUE and FALSE in any case. T, F, yes and no are only words:
// F is as often "female".
func truthValue(cell []byte) (value float64, ok bool) {
	if bytes.EqualFold(cell, []byte("true")) {
		return 1, true
	}
	return 0, bytes.EqualFold(cell, []byte("false"))
}

func isInfinity(cell []byte) bool {
	word := strings.ToLower(strings.TrimLeft(string(cell), "+-−"))
	return word == "inf" || word == "infinity" || word == "∞"
}

func isPadding(c rune) bool { return unicode.IsSpace(c) || c == '\uFEFF' || c == '\u200B' }

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// clean returns a cell as trimmed UTF-8. Deciding the encoding cell by cell
// gives the same answer wherever in the file the first accent lies.
func (s *schema) clean(cell []byte) []byte {
	if !utf8.Valid(cell) {
		s.note("read text that is not UTF-8 as Windows-1252; --encoding names another code page")
		cell = mendUTF8(cell)
	}
	return bytes.TrimFunc(cell, isPadding)
}

// mendUTF8 reads every byte that is not part of UTF-8 as Windows-1252.
func mendUTF8(text []byte) (mended []byte) {
	for len(text) > 0 {
		c, size := utf8.DecodeRune(text)
		if c == utf8.RuneError && size == 1 {
			c = charmap.Windows1252.DecodeByte(text[0])
		}
		mended, text = utf8.AppendRune(mended, c), text[size:]
	}
	return mended
}

// tidy gives equal texts equal bytes, also where they are wrapped over lines.
func tidy(text []byte) string {
	if bytes.IndexByte(text, '\r') < 0 {
		return norm.NFC.String(string(text))
	}
	return norm.NFC.String(lineEnds.Replace(string(text)))
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// cleanName also joins the lines of a name that a spreadsheet wrapped.
func (s *schema) cleanName(name string) string {
	return strings.ReplaceAll(tidy(s.clean([]byte(name))), "\n", " ")
}

// setCell stores a cell that the file holds as text.
func (r *Reader) setCell(column int, cell []byte) error {
	switch r.kinds[column] {
	case Skip:
		return nil
	case Number:
		return r.setNumber(column, r.clean(cell))
	}
	return r.setText(column, r.clean(cell))
}

func (r *Reader) setText(column int, cell []byte) error {
	if string(cell) == nestedCell {
		return r.nested(column)
	}
	spelling := tidy(cell)
	value, text := math.NaN(), spelling
	switch {
	case r.missing.match(column, spelling):
		text = ""
	case r.kinds[column] != Code:
		value, text = canonical(cell, spelling, r.style)
	}
	r.row.Numbers[column], r.row.Texts[column], r.row.Spellings[column] = value, text, spelling
	if r.kinds[column] == Value && text != "" {
		if points, ok := r.parsePercent(cell); ok {
			return r.setPercent(column, cell, points)
		}
	}
	return nil
}

// canonical returns a cell's value, or NaN, and its one spelling.
func canonical(cell []byte, spelling string, style numeral.Style) (float64, string) {
	if isMissing(cell) {
		return math.NaN(), ""
	}
	if value, text, ok := style.Canonical(cell); ok {
		return value, text
	}
	if _, ok := truthValue(cell); ok {
		return math.NaN(), strings.ToUpper(spelling)
	}
	return math.NaN(), spelling
}

func (r *Reader) setNumber(column int, cell []byte) error {
	value, ok := r.style.Parse(cell)
	if len(r.missing) > 0 && r.missing.match(column, tidy(cell)) || !ok && isMissing(cell) {
		value, ok = math.NaN(), true
	}
	if !ok {
		if points, isPercent := r.parsePercent(cell); isPercent {
			return r.setPercent(column, cell, points)
		}
		if value, ok = truthValue(cell); ok && !r.hasTruth[column] {
			r.hasTruth[column] = true
			if _, binary := slices.BinarySearch(r.binary, column); !binary {
				return r.mixedTruth(column, string(cell))
			}
		}
	}
	if !ok || math.IsInf(value, 0) {
		if !r.lenient {
			return r.notANumber(column, cell)
		}
		value = math.NaN()
	}
	r.row.Numbers[column] = value
	return nil
}

// trackBinaryColumns refuses a column that mixes truth values with numbers
// other than 0 and 1. Most columns leave the list in the first rows.
func (r *Reader) trackBinaryColumns() error {
	kept := r.binary[:0]
	for _, j := range r.binary {
		if x := r.row.Numbers[j]; x == 0 || x == 1 || math.IsNaN(x) {
			kept = append(kept, j)
		} else if r.hasTruth[j] {
			if err := r.mixedTruth(j, numeral.Format(x)); err != nil {
				return err
			}
		}
	}
	r.binary = kept
	return nil
}

func (r *Reader) mixedTruth(column int, value string) error {
	return r.reject(MixedTruth, r.Fault(column, value, "the column mixes TRUE or FALSE with numbers other than 0 and 1", r.textRemedy(column)))
}

func (r *Reader) textRemedy(column int) string {
	if r.sparse {
		return "correct the label; labels that are words need --loss logistic"
	}
	if len(r.columns) == 1 {
		return "the file was read as a single column; check that it is a table, and --delimiter"
	}
	return fmt.Sprintf("correct the cell, leave the column out with --drop %s, or make indicators of it with --categorical %[1]s", r.flagValue(column))
}

// flagValue writes a column's name as it would be typed after a flag.
func (r *Reader) flagValue(column int) string {
	name := r.columns[column]
	if strings.ContainsAny(name, " \"()&;|<>*?$#'") || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Sprintf("%q", name)
	}
	return name
}

// notANumber explains why a cell cannot stand in a Number column.
func (r *Reader) notANumber(column int, cell []byte) error {
	flaw, problem, remedy := DecimalMark, "", ""
	value, _ := r.style.Parse(cell)
	number, _ := withoutPercent(cell)
	switch shape := numeral.Classify(number); {
	case string(cell) == nestedCell:
		return r.nested(column)
	case math.IsInf(value, 0) || isInfinity(cell):
		flaw, problem, remedy = Infinite, "the number is infinite or too large", "correct it, or write NA if it is missing"
	case shape.Ambiguous():
		problem = "the number is ambiguous: its separator may mark decimals or thousands"
		remedy = "give the file's decimal mark with --decimal point or --decimal comma"
	case shape != numeral.NotANumber:
		problem = "the number's decimal mark is not the one that the file is read with"
		remedy = "use one mark throughout, and name it with --decimal point or --decimal comma"
	default:
		flaw, problem, remedy = NotANumber, "text where a number should be", r.textRemedy(column)
	}
	return r.reject(flaw, r.Fault(column, string(cell), problem, remedy))
}

// nestedCell stands for a list, map or record, also in the files of a split.
const nestedCell = "(nested values)"

func (r *Reader) nested(column int) error {
	return r.reject(Nested, r.Fault(column, "", "the column holds lists, maps or records",
		fmt.Sprintf("leave it out with --drop %s, or save each of its parts as a column", r.flagValue(column))))
}
