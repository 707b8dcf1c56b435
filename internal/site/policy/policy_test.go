package policy

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
)

const fixture = "testdata/version-1.yaml"

func TestVersion1StillOpens(t *testing.T) {
	got, err := Read(fixture)
	want := Policy{
		Columns: []string{"age", "dose", "ward", "recovered"}, Categorical: []string{"ward"}, MinRows: 20, MinCount: 5,
		MinNeighbours: 2, Neighbours: []string{"oslo", "lima"}, MaskedOnly: true, NoMatrices: true, NoSummaries: true, NoExpressions: true, Digest: got.Digest,
	}
	if err != nil || !reflect.DeepEqual(got, want) || len(got.Digest) != 64 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAnEmptyListIsNotAnAbsentOne(t *testing.T) {
	none, _ := parse([]byte("version: 1\ncategorical: []"))
	all, err := parse([]byte("version: 1\nmatrices: true\nmasked-only: false\nsummaries: true\nexpressions: true"))
	if all.Digest = ""; err != nil || none.Categorical == nil || !reflect.DeepEqual(all, Policy{}) {
		t.Errorf("got %+v and %+v, %v", none, all, err)
	}
}

var doubtful = map[string]string{
	"":                                         "begin it with `version: 1`",
	"min-rows: 3":                              "begin it with `version: 1`",
	"version: 2\nnovel: 1":                     `line 1: it has version "2"`,
	"version: 1\nmin-neighbors: 2":             `line 2: unknown key "min-neighbors"; did you mean "min-neighbours"?`,
	"version: 1\nnoise: 2":                     "the keys are analysts, categorical",
	"version: 1\nmin-rows: 9\nmin-rows: 1":     "line 3: min-rows is given twice",
	"version: 1\nmin-rows: -1":                 "min-rows takes a whole number",
	"version: 1\nmin-count: 2.5":               "min-count takes a whole number",
	"version: 1\nmin-count:":                   "min-count takes a whole number",
	"version: 1\ncolumns:":                     "columns takes a list",
	"version: 1\ncolumns: []":                  "columns is empty",
	"version: 1\ncategorical: a, b":            "categorical takes a list",
	"version: 1\nneighbours: [a: b]":           "neighbours takes plain names",
	"version: 1\nmatrices: no":                 "matrices takes true or false",
	"version: 1\n---\nmasked-only: true":       "only one document",
	"version: 1\n<<: {masked-only: true}":      `unknown key "<<"`,
	"version: &true 1\nmatrices: *true":        "matrices takes true or false",
	"version: 1\ncolumns: [a\nmin-rows: 3\n]]": "line",
}

func TestWhatCouldBeMisreadIsRefused(t *testing.T) {
	for text, want := range doubtful {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
	for _, path := range []string{"testdata/absent.yaml", "testdata", os.DevNull} {
		if _, err := Read(path); !errors.Is(err, fault.ErrBadInput) {
			t.Errorf("%s gives %v", path, err)
		}
	}
}

// FuzzParse holds the reader against the library's own decoding: no key that a file has may be lost.
func FuzzParse(f *testing.F) {
	whole, _ := os.ReadFile(fixture)
	f.Add(whole)
	for text := range doubtful {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		p, err := parse(text)
		var keys map[Key]yaml.Node
		if err != nil || yaml.Unmarshal(text, &keys) != nil {
			return
		}
		for key, value := range keys {
			switch number := strings.Trim(value.Value, "+-0") != ""; {
			case p.readers()[key] == nil,
				key == Columns && (len(p.Columns) == 0 || len(p.Columns) != len(value.Content)),
				key == Categorical && (p.Categorical == nil || len(p.Categorical) != len(value.Content)),
				key == Neighbours && len(p.Neighbours) != len(value.Content),
				key == MinRows && number != (p.MinRows > 0),
				key == MinCount && number != (p.MinCount > 0),
				key == MinNeighbours && number != (p.MinNeighbours > 0),
				key == MaskedOnly && p.MaskedOnly == strings.EqualFold(value.Value, "false"),
				key == Matrices && p.NoMatrices == strings.EqualFold(value.Value, "true"):
				t.Errorf("%s is misread: %+v", key, p)
			}
		}
	})
}

func refusedKey(err error) Key {
	if refusal, ok := errors.AsType[*Refusal](err); ok && errors.Is(err, fault.ErrBadInput) {
		return refusal.Key
	}
	return ""
}

func TestNeighboursCountOnceAndNeverTheSiteItself(t *testing.T) {
	for _, c := range []struct {
		policy Policy
		ids    string
		want   Key
	}{
		{Policy{}, "", ""},
		{Policy{MinNeighbours: 2}, "a b", ""},
		{Policy{MinNeighbours: 2}, "a a", MinNeighbours},
		{Policy{MinNeighbours: 2}, "a self", MinNeighbours},
		{Policy{Neighbours: []string{"self", "a"}}, "b a", ""},
		{Policy{Neighbours: []string{"a", "c"}}, "b a", Neighbours},
		{Policy{MaskedOnly: true}, "a", ""},
		{Policy{MaskedOnly: true}, "", MaskedOnly},
	} {
		if err := c.policy.CheckNeighbours("self", strings.Fields(c.ids)); refusedKey(err) != c.want || (err == nil) != (c.want == "") {
			t.Errorf("%+v among %q: %v", c.policy, c.ids, err)
		}
	}
}

func TestAnAnswerIsJudgedByWhatItsQuestionDeclares(t *testing.T) {
	strict := Policy{MaskedOnly: true, NoMatrices: true}
	for about, want := range map[question.About]Key{
		question.Round:               MaskedOnly,
		{Masked: true}:               "",
		{Masked: true, Matrix: true}: Matrices,
	} {
		if got := refusedKey(strict.CheckAnswer(about)); got != want || (Policy{}).CheckAnswer(about) != nil {
			t.Errorf("%+v breaks %q, want %q", about, got, want)
		}
	}
}
