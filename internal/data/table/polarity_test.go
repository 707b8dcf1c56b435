package table

import (
	"slices"
	"strings"
	"testing"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestCommonPairsOfLabels(t *testing.T) {
	for pair := range strings.SplitSeq("Living/Dead;survived/died;control/case;non-responder/responder;unexposed/exposed;N/Y;L/D;"+
		"censored/uncensored;remission/relapse;Alive with disease/Dead of disease;0:DiseaseFree/1:Recurred;2=Alive/1=Dead;"+
		"normal/abnormal;healthy/unhealthy;not dead/dead;alive/not alive;"+
		"tested_negative/tested_positive;non/oui;FALSE/TRUE;success/failure", ";") {
		want := strings.Split(pair, "/")
		for _, labels := range [][]string{want, {want[1], want[0]}} {
			if got, sure := negativeFirst(labels, asEvents); !sure || !slices.Equal(got, want) {
				t.Errorf("%q gives %q, %v", labels, got, sure)
			}
		}
	}
	for _, labels := range [][]string{{"F", "M"}, {"bad", "good"}, {"failure", "success"}, {"alive", "censored"}, {"N", "S"}} {
		if got, sure := negativeFirst(labels, asClasses); sure || !slices.Equal(got, labels) {
			t.Errorf("%q gives %q, %v", labels, got, sure)
		}
	}
}

func TestAnEventColumnsNameMayTurnItsLabelsAround(t *testing.T) {
	survival := func(event string) *spec {
		return &spec{TargetKind: kedgev1.TargetKind_TARGET_KIND_TIME, Target: "t", Event: event}
	}
	for _, name := range some("cnsr", "OS_CNSR", "is_censored") {
		_, err := join(t, survival(name), file(t, "x,t,"+name+"|1,2,no|2,3,yes"))
		wantRefusal(t, err, "cannot be guessed")
		wantEqual(t, name, mustJoin(t, survival(name), file(t, "x,t,"+name+"|1,2,dead|2,3,alive")).rows[0].Event, true, false)
	}
	wantRemark(t, mustJoin(t, survival("cens"), file(t, "x,t,cens|1,2,0|2,3,1")).remarks, true, "may mean censored")
}

func TestAnOlderSiteCannotTieAMissingValueToAColumn(t *testing.T) {
	for entry, refused := range map[string]bool{"a=9": true, "9": false, "<=9": false} {
		s := &spec{MissingValues: some(entry), Missing: "drop"}
		older := mustLoad(t, file(t, "a,y|1,2|3,9|9,4"), s, 0).Survey()
		older.MatchedMissingValues = nil
		_, remarks, err := Settle(s, some("south"), []*kedgev1.Survey{older})
		if refused {
			wantRefusal(t, err, "site south", "upgrade")
		} else if err != nil || slices.ContainsFunc(remarks, func(r Remark) bool { return strings.Contains(r.Text, "matches no cell") }) {
			t.Errorf("%s: %v, %v", entry, remarks, err)
		}
	}
}

func TestEachPositiveLabelCountsAsAValue(t *testing.T) {
	s := &spec{TargetKind: classes, Positive: some("flu", "rare")}
	census := mustLoad(t, file(t, "a,y|1,no|2,no|3,flu|4,flu|5,rare"), s, 0).Census()
	wantEqual(t, "rarest", census.Rarest, Rarity{"y", 1})
}
