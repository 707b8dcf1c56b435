package dataset

import (
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.:-]+://`)

// IsURL tells a database's address from a file's name. It may hold a password, so no message may quote it.
func IsURL(data string) bool { return urlScheme.MatchString(data) }

func parseDatabaseURL(url string) (*pgconn.Config, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, &Error{Problem: "the only URL that can be read is a PostgreSQL database's",
			Remedy: "give postgres://USER@HOST:PORT/DATABASE, or a file"}
	}
	malformed := &Error{
		Problem: "the database's URL is not valid, or names a file that cannot be read",
		Remedy: "write it as postgres://USER@HOST:PORT/DATABASE?sslmode=verify-full, " +
			"with any @ / ? # or % within a part as %40 %2F %3F %23 or %25",
	}
	// With such a character unescaped, a piece of the password would pass for the host or the database, and be shown.
	if end := strings.IndexAny(rest, "/?#"); end >= 0 && strings.Contains(rest[end:], "@") || strings.Count(rest, "@") > 1 {
		return nil, malformed
	}
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, malformed // the driver's error quotes the URL
	}
	return config, nil
}

var urlPassword = regexp.MustCompile(`(?s)postgres(?:ql)?://(?:[^:/@]*:(.+)@)?|[?&](?:ssl)?password=([^&]+)`)

// PasswordsIn returns the start and end of each password in a text that holds a database's URL.
func PasswordsIn(text string) (spans [][2]int) {
	if !strings.Contains(text, "postgres://") && !strings.Contains(text, "postgresql://") {
		return nil
	}
	for _, match := range urlPassword.FindAllStringSubmatchIndex(text, -1) {
		for _, group := range [][2]int{{match[2], match[3]}, {match[4], match[5]}} {
			if group[0] >= 0 {
				spans = append(spans, group)
			}
		}
	}
	return spans
}
