package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// Suggest returns a clause that offers the column whose name is close to
// wanted, or else lists the columns.
func Suggest(wanted string, columns []string) string {
	for _, name := range columns {
		isPiece := func(piece string) bool { return dataset.Key(piece) == dataset.Key(wanted) }
		if pieces := strings.Split(name, ","); len(pieces) > 1 && slices.ContainsFunc(pieces, isPiece) {
			return "in a list, a name with a comma needs quotes: " + listArgument([]string{name})
		}
	}
	if nearest, found := words.Nearest(wanted, columns, dataset.Key); found {
		return words.DidYouMean(nearest)
	}
	if len(columns) > words.MostListed {
		return fmt.Sprintf("the columns are %s, up to %q", words.QuotedList(columns), columns[len(columns)-1])
	}
	return "the columns are " + words.QuotedList(columns)
}
