package history

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// sketchOf takes the rows from one place to another of a table in which each row comes twice.
func sketchOf(t *testing.T, from, to int) *Sketch {
	rows := make([][]float64, 5000)
	for i := range rows {
		rows[i] = []float64{float64(i / 2), 0.5}
	}
	s, err := SketchOf(t.Context(), dataset.Memory("rows", []string{"id", "x"}, rows),
		func(place int) bool { return from <= place && place < to })
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDifferenceIsNeverTooHighAndExactWhenSmall(t *testing.T) {
	all := sketchOf(t, 0, 5000)
	for _, rows := range []int{0, 1, 2, 5, 20, 1000} {
		got := sketchOf(t, rows, 5000).Difference(all)
		if got > rows || rows <= 20 && got != rows || 100*got < 85*rows {
			t.Errorf("a difference of %d rows is measured as %d", rows, got)
		}
	}
}

// The fixture holds the first 100 rows.
func TestFormat1StillOpens(t *testing.T) {
	h := &History{"testdata/format1"}
	for rows, want := range map[int]int{100: 0, 97: 3, 110: 10} {
		if got, err := h.Nearest(sketchOf(t, 0, rows)); got != want || err != nil {
			t.Errorf("%d rows differ by %d (%v), want %d", rows, got, err, want)
		}
	}
}

func TestADamagedRecordIsAnErrorAndNotForgotten(t *testing.T) {
	h, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if err := h.Add(sketchOf(t, 0, 100)); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(h.dir, "*"))
	if err := os.Truncate(files[0], 1000); err != nil {
		t.Fatal(err)
	}
	if _, err := h.Nearest(sketchOf(t, 0, 99)); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}
