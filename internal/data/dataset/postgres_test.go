package dataset

import (
	"errors"
	"net"
	"strings"
	"testing"
)

func TestEveryQueryGetsATotalOrder(t *testing.T) {
	wrapped := func(query string) string { return "SELECT * FROM (" + query + "\n) AS site_rows ORDER BY 1, 3" }
	cases := map[string]string{
		"SELECT a FROM t; -- end":                               wrapped("SELECT a FROM t"),
		"select a from t order by b desc -- why":                "select a from t order by b desc -- why\n, 1, 3\n",
		"select a from t ORDER/* /* ; */ */BY t.limit LIMIT 5;": "select a from t ORDER/* /* ; */ */BY t.limit \n, 1, 3\nLIMIT 5",
	}
	for _, query := range []string{
		`select e'\'; order by', $x$ order by;$x$ "order by" from t`,
		"select rank() over (order by a) from t",
		"table t order by a fetch first row with ties",
	} {
		cases[query] = wrapped(query)
	}
	for query, want := range cases {
		if got := inTotalOrder(query, []int{1, 3}); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestNoErrorQuotesADatabasesPassword(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	closed := listener.Addr().String()
	check(t, listener.Close())
	query := writeFile(t, "rows.sql", "SELECT 1")
	for url, down := range map[string]bool{
		"postgres://u:hunter2@" + closed + "/d":                true,
		"postgresql://u@" + closed + "/d?password=hunter2":     true,
		"postgres://u:hunter2@" + closed + "/d?sslmode=maybe":  false,
		"postgres://127.0.0.1:1/hunter2@" + closed + "/d":      false,
		"postgres://u:hunter2%zz@" + closed + "/d":             false,
		"postgres://u:a@hunter2@" + closed + "/d?sslmode=none": false,
		"mysql://u:hunter2@" + closed + "/d":                   false,
	} {
		source, err := Postgres(url, query)
		if err == nil {
			_, err = source.Open()
		}
		_, asFile := File(url, Options{}).Open()
		if err == nil || asFile == nil || strings.Contains(err.Error()+asFile.Error(), "hunter2") ||
			errors.Is(err, ErrUnavailable) != down {
			t.Errorf("%s: got %v and %v", url, err, asFile)
		}
		flag := "--data=" + url
		if spans := PasswordsIn(flag); url[0] == 'p' && (len(spans) != 1 || !strings.Contains(flag[spans[0][0]:spans[0][1]], "hunter2")) {
			t.Errorf("%s: the passwords are at %v", url, spans)
		}
	}
	if spans := PasswordsIn("postgres://u@h:5432/d"); spans != nil {
		t.Errorf("a URL without a password has one at %v", spans)
	}
}
