package table

import (
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestTheRowsOfAClusterShareAFold(t *testing.T) {
	var rows [][]float64
	for i := range 120 {
		rows = append(rows, []float64{float64(i % 30), float64(1 + i%3), float64(i), float64(i % 7)})
	}
	source := dataset.Memory("visits", []string{"patient", "n", "x", "y"}, rows)
	for _, counts := range []string{"", "n"} {
		loaded, err := Load(t.Context(), source, &kedgev1.TableSpec{Cluster: "patient", Counts: counts, Folds: 5, Quadratic: true}, 0, 0)
		if err != nil {
			t.Fatal(err)
		}
		foldOf, used := map[int32]uint16{}, map[uint16]bool{}
		for i, cluster := range loaded.cluster {
			if fold, seen := foldOf[cluster]; seen && fold != loaded.fold[i] {
				t.Fatalf("counts %q: cluster %d is in the folds %d and %d", counts, cluster, fold, loaded.fold[i])
			}
			foldOf[cluster], used[loaded.fold[i]] = loaded.fold[i], true
		}
		if len(foldOf) != 30 || len(used) != 5 {
			t.Errorf("counts %q: %d clusters in %d folds", counts, len(foldOf), len(used))
		}
	}
}
