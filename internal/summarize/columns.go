package summarize

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
	"github.com/kedge-opt/kedge/internal/data/table"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// mostLevels bounds the values that a column may list, and mostUnasked those of one that no flag has called categorical.
	mostLevels, mostUnasked = 1000, 100
	// Up to fewLevels, text is taken for levels even if hardly any two rows share one.
	fewLevels = 10
	// mostGroups bounds a table's groups.
	mostGroups = 100
)

// column is one of a site's, as it was read.
type column struct {
	name string
	// place is in the file, from 0.
	place int
	kind  dataset.Kind
	// asked tells that a flag wants its values listed.
	asked bool
	// values holds numbers, or the codes of texts. NaN is a missing cell.
	values growing
	// levels has the text of each code. Beyond mostLevels all texts share the last code.
	levels []level
	codes  map[string]int
}

type level struct {
	text string
	// lines counts those of the file, whatever their counts.
	lines    int
	isNumber bool
}

func (c *column) isText() bool { return c.kind != dataset.Number }

func (c *column) add(row *dataset.Row) {
	switch text := row.Texts[c.place]; {
	case !c.isText():
		c.values.add(row.Numbers[c.place])
	case text == "":
		c.values.add(math.NaN())
	default:
		code := c.code(text, !math.IsNaN(row.Numbers[c.place]))
		c.levels[code].lines++
		c.values.add(float64(code))
	}
}

func (c *column) code(text string, isNumber bool) int {
	if len(c.levels) > mostLevels {
		return mostLevels
	}
	code, known := c.codes[text]
	if known {
		return code
	}
	if c.codes == nil {
		c.codes = map[string]int{}
	}
	text = strings.Clone(text) // a cell may share its memory with a whole line
	c.codes[text] = len(c.levels)
	c.levels = append(c.levels, level{text: text, isNumber: isNumber})
	return len(c.levels) - 1
}

// whyUnlisted tells why a column's texts look like something other than levels, or returns "".
func (c *column) whyUnlisted() string {
	lines, numbers := 0, 0
	for _, l := range c.levels {
		lines += l.lines
		if l.isNumber {
			numbers++
		}
	}
	switch distinct := len(c.levels); {
	case c.asked && distinct <= mostLevels || distinct <= fewLevels:
		return ""
	case numbers > fewLevels && !c.asked:
		return "it has text among its numbers; name such cells with --missing-values"
	case distinct > mostLevels:
		return fmt.Sprintf("it has more than %d different values", mostLevels)
	case distinct > mostUnasked || 2*distinct > lines:
		return "its values are so many that they may be names or dates; to list them, name it in --categorical"
	}
	return ""
}

// describe lists the levels that are on at least minCount lines. Rows of a rarer one are
// still counted, under masks: as that level if another site lists it, and else as summary.Other.
func (c *column) describe(minCount int) *kedgev1.Column {
	described := &kedgev1.Column{Name: c.name, Position: int32(c.place + 1), Categorical: c.isText(), Unlisted: c.whyUnlisted()}
	described.Blank = minCount == 0 && c.isBlank()
	if described.Unlisted != "" {
		return described
	}
	for _, l := range c.levels {
		if l.lines >= minCount {
			described.Levels = append(described.Levels, l.text)
		}
	}
	described.Levels = table.Ascending(described.Levels)
	return described
}

func (c *column) isBlank() bool {
	for _, piece := range c.values.pieces() {
		if slices.ContainsFunc(piece, func(v float64) bool { return !math.IsNaN(v) }) {
			return false
		}
	}
	return true
}

// placeAmong turns the values into positions in the levels that all sites share.
// Any other value gets the position after them.
func (c *column) placeAmong(levels []string) {
	positions := make(map[string]int, len(levels))
	for at, text := range levels {
		positions[text] = at
	}
	find := func(text string) float64 {
		if at, listed := positions[text]; listed {
			return float64(at)
		}
		return float64(len(levels))
	}
	ofCode := make([]float64, len(c.levels))
	for code, l := range c.levels {
		ofCode[code] = find(l.text)
	}
	for _, piece := range c.values.pieces() {
		for i, v := range piece {
			switch {
			case math.IsNaN(v):
			case c.isText():
				piece[i] = ofCode[int(v)]
			default: // another site has text in this column
				piece[i] = find(numeral.Format(v))
			}
		}
	}
}

// findColumn returns the place of the column that a flag names, or gives by its number.
func (s *Site) findColumn(names []string, flag, value string) (int, error) {
	places := dataset.Find(names, value)
	number, err := strconv.Atoi(strings.TrimSpace(value))
	switch {
	case len(places) == 1:
		return places[0], nil
	case len(places) > 1:
		return 0, s.inFile("%s %q could be %q or %q; give the name in its own case", flag, value, names[places[0]], names[places[1]])
	case err == nil && 1 <= number && number <= len(names):
		return number - 1, nil
	}
	return 0, s.inFile("%s %q is not the name or number of any of its columns; %s", flag, value, table.Suggest(value, names))
}
