package table

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

type spec = kedgev1.TableSpec

const (
	counts  = kedgev1.TargetKind_TARGET_KIND_COUNT
	classes = kedgev1.TargetKind_TARGET_KIND_LABEL
)

var nan = math.NaN()

// file writes text, with | for a line's end, to a file.
func file(t *testing.T, text string) dataset.Source {
	t.Helper()
	path := filepath.Join(t.TempDir(), "site.txt")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, "|", "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return dataset.File(path, dataset.Options{})
}

// network is the outcome of loading, settling and arranging.
type network struct {
	tables  []*Table
	layout  *kedgev1.Layout
	remarks []Remark
	rows    []*sample.Rows
}

func join(t *testing.T, s *spec, sources ...dataset.Source) (n network, err error) {
	t.Helper()
	var ids []string
	var surveys []*kedgev1.Survey
	for i, src := range sources {
		table, err := Load(t.Context(), src, s, i, 0)
		if err != nil {
			return n, err
		}
		n.tables, ids, surveys = append(n.tables, table), append(ids, strconv.Itoa(i)), append(surveys, table.Survey())
	}
	if n.layout, n.remarks, err = Settle(s, ids, surveys); err != nil {
		return n, err
	}
	for _, table := range n.tables {
		rows, err := table.Arrange(n.layout)
		if err != nil {
			t.Fatalf("a settled layout was refused: %v", err)
		}
		n.rows = append(n.rows, rows)
	}
	return n, nil
}

func files(t *testing.T, texts ...string) (sources []dataset.Source) {
	t.Helper()
	for _, text := range texts {
		sources = append(sources, file(t, text))
	}
	return sources
}

func mustJoin(t *testing.T, s *spec, sources ...dataset.Source) network {
	t.Helper()
	n, err := join(t, s, sources...)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// byRows returns each row's features followed by its target.
func byRows(r *sample.Rows) [][]float64 {
	rows := make([][]float64, len(r.Target))
	for i := range rows {
		rows[i] = append(make([]float64, r.Columns), r.Target[i])
	}
	for j := range r.Columns {
		if r.Sparse != nil {
			for k := r.Sparse.Starts[j]; k < r.Sparse.Starts[j+1]; k++ {
				rows[r.Sparse.Rows[k]][j] = r.Sparse.Values[k]
			}
			continue
		}
		for i := range rows {
			rows[i][j] = r.Dense[j*len(rows)+i]
		}
	}
	return rows
}

func sameRows(a, b [][]float64) bool {
	return slices.EqualFunc(a, b, func(a, b []float64) bool { return slices.Compare(a, b) == 0 }) // NaN equals NaN
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	if !errors.Is(err, fault.ErrBadInput) {
		t.Fatalf("got %v, want bad input", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}
