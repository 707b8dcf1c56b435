package table

import (
	"fmt"
	"testing"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestSmallStrataStayInOneFold(t *testing.T) {
	const pairs, large = 40, 30
	text := "x,t,ev,set,n"
	for i := range 2*pairs + large {
		text += fmt.Sprintf("|%d,%d,%d,%d,%d", i%7, i+1, i%2, min(i/2, pairs), 1+i%2)
	}
	for _, s := range []*spec{{Drop: some("n")}, {Counts: "n"}} {
		s.TargetKind, s.Target, s.Event, s.Strata, s.Folds = kedgev1.TargetKind_TARGET_KIND_TIME, "t", "ev", "set", 5
		rows := mustJoin(t, s, file(t, text)).rows[0]
		foldsOf, pairsIn := map[int32]map[uint16]bool{}, make([]int, s.Folds)
		for i, stratum := range rows.Stratum {
			if foldsOf[stratum] == nil {
				foldsOf[stratum] = map[uint16]bool{}
			}
			foldsOf[stratum][rows.Fold[i]] = true
			if stratum < pairs && rows.Event[i] {
				pairsIn[rows.Fold[i]]++
			}
		}
		for stratum, folds := range foldsOf {
			if want := map[bool]int{true: 1, false: 5}[stratum < pairs]; len(folds) != want {
				t.Errorf("stratum %d is in %d folds", stratum, len(folds))
			}
		}
		wantEqual(t, "pairs by fold", pairsIn, 8, 8, 8, 8, 8)
	}
}
