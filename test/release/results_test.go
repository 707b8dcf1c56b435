//go:build system

package release

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/support/reference"
)

// The default method is free to improve. These are what others compare with.
var (
	papersMethods = strings.Fields("pg-extra appm power adaptive")
	fixedMethods  = append(strings.Fields("restarted nids p-extra admm dgd"), papersMethods...)
)

func sensingSites(t *testing.T) []string {
	sites, err := filepath.Glob(filepath.Join(Checkout(t), "examples", "sensing", "site-0[0-3].csv"))
	check(t, err)
	return sites
}

// fitted is the part of a model file that the rounds decide.
type fitted struct {
	Coefficients      []float64
	Intercept, Lambda float64
	Converged         bool
}

// wantTheReleasesFit runs one fit in both versions. They must agree but for rounding, and a frozen one in every bit of its trace.
func wantTheReleasesFit(t *testing.T, commit, name, dir string, args []string, flags string, frozen bool) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		released, today := versions(t, commit)
		fit := func(k kedge) (model fitted, trace string) {
			out := t.TempDir()
			files := []string{"fit", "--transport", "memory", "--out", filepath.Join(out, "model"), "--trace", filepath.Join(out, "trace")}
			if o := k.try(dir, slices.Concat(files, args, strings.Fields(flags))...); o.code != 0 && o.code != 3 {
				t.Fatalf("%s exits with %d: %s", k.path, o.code, o.stderr)
			}
			check(t, json.Unmarshal([]byte(read(t, out, "model")), &model))
			return model, read(t, out, "trace")
		}
		want, wantTrace := fit(released)
		got, trace := fit(today)
		tolerance := 1e-6
		if frozen {
			wantSameText(t, "the trace", trace, wantTrace)
			tolerance = 0
		}
		numbers := func(m fitted) []float64 { return append(m.Coefficients, m.Intercept, m.Lambda) }
		if len(want.Coefficients) == 0 || got.Converged != want.Converged || !floats.EqualApprox(numbers(got), numbers(want), tolerance) {
			t.Errorf("got %+v\nthe release has %+v", got, want)
		}
	})
}

func TestFixedMethodsGiveTheReleasesModels(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		for _, method := range fixedMethods {
			wantTheReleasesFit(t, commit, method, "", sensingSites(t), "--lambda 0.1 --tol 1e-4 --max-rounds 1000 --method "+method, slices.Contains(papersMethods, method))
		}
	})
}

func TestReferenceCasesGiveTheReleasesModels(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		dir := reference.Path(t, ".")
		var cases []struct {
			Name string
			Args []string
		}
		check(t, json.Unmarshal([]byte(read(t, dir, "cases.json")), &cases))
		for _, c := range cases {
			for _, method := range fixedMethods {
				if commit == Second { // for these methods, that release has the bytes of the first
					wantTheReleasesFit(t, commit, c.Name+"/"+method, dir, c.Args, "--max-rounds 100 --method "+method, false)
				}
				if c.Name == "paper" && slices.Contains(papersMethods, method) {
					wantTheReleasesFit(t, commit, "trace/"+method, dir, c.Args, "--step 0.01 --start paper/start.csv --tol 0 --max-rounds 1000 --method "+method, true)
				}
			}
		}
	})
}
