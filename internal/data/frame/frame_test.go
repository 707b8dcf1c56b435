package frame

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/expression"
)

func fileOf(t testing.TB, text string) dataset.Source {
	path := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return dataset.File(path, dataset.Options{})
}

// readAll returns the texts of one expression in the rows that pass.
func readAll(source dataset.Source, spec Spec, text string) (_ *Reader, texts []string, err error) {
	r, err := Open(source, spec)
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	n, err := expression.Parse("--formula", text)
	if err != nil {
		return nil, nil, err
	}
	column, _, err := r.Add(n)
	if err != nil {
		return nil, nil, err
	}
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(r.Columns()))
	kinds[column] = dataset.Text
	r.SetKinds(kinds)
	for r.Next() {
		texts = append(texts, r.Row().Texts[column])
	}
	return r, texts, r.Err()
}

const visits = `id,Age,arm,ill,from,to,seen,zip,dose
1,70,a,TRUE,2020-01-01,2020-01-31,03/04/2020,042,1
2,-9,b,false,2020-02-01,2020-03-01 06:00:00,13/04/2020,42,0
3,55,,TRUE,,2020-01-01,14/04/2020,7,>2
4,81,a,,2019-12-31,2020-01-01,15/04/2020,7,4
`

func TestComputedColumnsAndFilters(t *testing.T) {
	source := fileOf(t, visits)
	for _, c := range []struct{ where, expression, want string }{
		{"", "age/10", "7 _ 5.5 8.1"}, {"age > 60", "id", "1 4"}, {"arm != 'a' | ill", "id", "1 2 3"}, {"!ill", "arm", "b"},
		{"", "to - from", "30 29.25 _ 1"}, {"to >= '2020-01-31'", "id", "1 2"}, {"zip == '042'", "id", "1"},
		{"", "as.Date(seen, '%d/%m/%Y') - to", "63 42.75 104 105"}, {"", "factor(dose)", "1 0 >2 4"},
		{"id != 3", "dose * 2", "2 0 8"}, {"", "age - 79", "-9 _ -24 2"},
	} {
		_, texts, err := readAll(source, Spec{Where: c.where, MissingValues: []string{"-9"}, Codes: []string{"zip"}}, c.expression)
		for k := range texts {
			if texts[k] == "" {
				texts[k] = "_"
			}
		}
		if got := strings.Join(texts, " "); err != nil || got != c.want {
			t.Errorf("%s where %s: got %s (%v), want %s", c.expression, c.where, got, err, c.want)
		}
	}
}

func TestTheFilterCountsWhatItLeavesOut(t *testing.T) {
	r, _, err := readAll(fileOf(t, visits), Spec{Where: "arm == 'a'"}, "id")
	if rows, undecided := r.Filtered(); err != nil || rows != 2 || undecided != 1 {
		t.Errorf("left out %d rows, %d undecided (%v); want 2 and 1", rows, undecided, err)
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	source := fileOf(t, visits)
	for _, c := range []struct{ where, expression, want string }{
		{"", "log(age)", "line 3, term log(age): a negative number has no logarithm"},
		{"", "dose + 1", `line 4, column 9 ("dose"): text where a number should be: ">2"`},
		{"sqrt(age) > 1", "id", "line 3: in --where, a negative number has no square root"},
		{"dose > 1", "id", "line 4"}, {"", "to - seen", "day-first or month-first"}, {"age", "id", "true or false"},
		{"agee > 1", "id", `--where, character 1: there is no column "agee"; did you mean "Age"?`}, {"ill == T", "id", "TRUE in full"},
	} {
		if _, _, err := readAll(source, Spec{Where: c.where}, c.expression); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s where %s: got %v, want %s", c.expression, c.where, err, c.want)
		}
	}
}
