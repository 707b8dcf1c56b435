package table

import (
	"strings"
	"unicode"
)

// SiteIDRemedy says what IsSiteID asks for.
const SiteIDRemedy = "write printable text of at most 80 bytes"

// IsSiteID tells whether a text can name a site that this process makes.
func IsSiteID(id string) bool {
	const longest = 80 // bytes, each of which may take three in a file's name
	return id != "" && len(id) <= longest && !strings.ContainsFunc(id, func(c rune) bool { return !unicode.IsGraphic(c) })
}
