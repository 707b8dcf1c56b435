package dataset

import (
	"regexp"
	"strconv"
	"strings"
)

// inTotalOrder returns the query with the columns at these places, from 1, as
// its last sort keys. A server may return rows in any order that the query
// leaves open, but folds are drawn by row, and a run resumes only on the same rows.
func inTotalOrder(query string, places []int) string {
	if len(places) == 0 {
		return query
	}
	keys := make([]string, len(places))
	for k, place := range places {
		keys[k] = strconv.Itoa(place)
	}
	// Each addition starts a line, since a comment may end the one before.
	keysEnd, end := findOrder(query)
	if keysEnd == 0 {
		return "SELECT * FROM (" + query[:end] + "\n) AS site_rows ORDER BY " + strings.Join(keys, ", ")
	}
	return query[:keysEnd] + "\n, " + strings.Join(keys, ", ") + "\n" + query[keysEnd:end]
}

// findOrder returns where the keys of the statement's own ORDER BY end, or 0
// if none can be added there, and where the statement ends.
func findOrder(query string) (keysEnd, end int) {
	ordered, previous, depth := false, "", 0
	for end < len(query) {
		token := nextSQLToken(query[end:])
		word := strings.ToLower(token)
		switch {
		case word == ";" && depth == 0:
			query = query[:end]
			continue
		case word == "(":
			depth++
		case word == ")":
			depth--
		case depth > 0:
		case previous == "order" && word == "by":
			ordered = true
		case previous == "with" && word == "ties": // more keys would change which rows are tied
			ordered, keysEnd = false, 0
		case ordered && keysEnd == 0 && previous != "." && (word == "limit" || word == "offset" || word == "fetch" || word == "for"):
			keysEnd = end
		}
		if strings.TrimSpace(word) != "" && !strings.HasPrefix(word, "--") && !strings.HasPrefix(word, "/*") {
			previous = word
		}
		end += len(token)
	}
	if ordered && keysEnd == 0 {
		keysEnd = end
	}
	return keysEnd, end
}

var (
	// sqlToken matches a comment to the line's end, a string with or without escapes, a quoted name, a word, or one character.
	sqlToken  = regexp.MustCompile(`(?s)^(--[^\n\r]*|[eE]'(\\.|''|[^'\\])*'|'[^']*'|"[^"]*"|[\pL_][\pL\pN_$]*|.)`)
	dollarTag = regexp.MustCompile(`^\$([\pL_][\pL\pN_]*)?\$`)
)

// nextSQLToken needs to handle only what the server has already accepted as a statement.
func nextSQLToken(text string) string {
	if tag := dollarTag.FindString(text); tag != "" {
		if length := strings.Index(text[len(tag):], tag); length >= 0 {
			return text[:length+2*len(tag)]
		}
	}
	if strings.HasPrefix(text, "/*") {
		return blockComment(text)
	}
	return sqlToken.FindString(text)
}

// blockComment follows SQL in letting comments nest.
func blockComment(text string) string {
	for at, depth := 0, 0; at+1 < len(text); at++ {
		switch text[at : at+2] {
		case "/*":
			depth++
			at++
		case "*/":
			depth--
			at++
			if depth == 0 {
				return text[:at+1]
			}
		}
	}
	return text
}
