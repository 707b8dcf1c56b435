package kedge

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const modelFixture = "testdata/model-v1.json"

func fixtureModel(t *testing.T) *Model {
	t.Helper()
	m, err := LoadModel(modelFixture)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func fileHolding(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func wantBadInputWith(t *testing.T, err error, part string) {
	t.Helper()
	if !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want bad input with %q", err, part)
	}
}

func TestInputRecordsTheLayout(t *testing.T) {
	spec := &kedgev1.TableSpec{Target: "outcome", Drop: []string{"id"}, Categorical: []string{"ward"},
		Missing: "mean", TargetKind: kedgev1.TargetKind_TARGET_KIND_LABEL}
	path := fileHolding(t, "id,age,ward,outcome,dose\np1,3,west,yes,7\np2,5,east,no,9\n")
	site, err := table.Load(t.Context(), dataset.File(path, dataset.Options{}), spec, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	layout, _, err := table.Settle(spec, []string{"0"}, []*kedgev1.Survey{site.Survey()})
	if err != nil {
		t.Fatal(err)
	}
	want := fixtureModel(t)
	if got := inputOf(spec, layout, []float64{4, 0.75, 0.25, 8}); !reflect.DeepEqual(got, want.Input) {
		t.Errorf("got %+v, want %+v", got, want.Input)
	}
}

func TestSavedModelLoadsAsItWas(t *testing.T) {
	m, path := fixtureModel(t), filepath.Join(t.TempDir(), "model.json")
	m.Coefficients = []float64{math.Copysign(0, -1), 0.1 + 0.2, -5e-324, math.Copysign(0, -1)}
	m.Intercept, m.Warnings = math.Copysign(0, -1), []string{"a < -0", "a -0,"}
	if err := m.Save(path); err != nil {
		t.Fatal(err)
	}
	loaded, err := LoadModel(path)
	if err != nil || !reflect.DeepEqual(loaded, m) {
		t.Fatalf("got %+v and %v, want %+v", loaded, err, m)
	}
	if math.Signbit(loaded.Intercept) || math.Signbit(loaded.Coefficients[0]) || math.Signbit(loaded.Coefficients[3]) {
		t.Errorf("a negative zero was written:\n%s", textOf(t, path))
	}
}

func TestSaveRefusesWhatIsNotFinite(t *testing.T) {
	path := fileHolding(t, "earlier")
	for _, damage := range []func(*Model){
		func(m *Model) { m.Coefficients[0] = math.NaN() },
		func(m *Model) { m.Objective = math.Inf(1) },
	} {
		m := fixtureModel(t)
		damage(m)
		if err := m.Save(path); err == nil || textOf(t, path) != "earlier" {
			t.Errorf("got %v, and the file holds %q", err, textOf(t, path))
		}
	}
}

func TestDamagedModelsAreRefused(t *testing.T) {
	good := textOf(t, modelFixture)
	edit := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	for _, c := range []struct{ text, want string }{
		{"", "not a valid model"},
		{"a,b\n1,2\n", "not a valid model"},
		{good[:len(good)/2], "not a valid model"},
		{good + good, "more follows"},
		{`{"format": 99, "coefficients": {"sparse": true}}`, "newer kedge"},
		{edit(`"format": 1,`, ""), "format is 0"},
		{edit(`"logistic"`, `"hinge"`), `"hinge"`},
		{edit(`"intercept": -1,`, ""), "intercept"},
		{edit("0.5,", "null,"), "coefficient"},
		{edit("0.5,", ""), "3 coefficients for 4 features"},
		{edit("0.75,", ""), "3 means"},
		{edit(`"east",`, ""), "give 3 features"},
		{edit(`"no",`, ""), "labels"},
		{edit(`"mean"`, `"zero"`), `"zero"`},
		{edit(`"position": 5`, `"position": 6`), "out of place"},
		{edit(`"target_position": 4`, `"target_position": 0`), "out of place"},
	} {
		_, err := LoadModel(fileHolding(t, c.text))
		wantBadInputWith(t, err, c.want)
	}
	_, err := LoadModel(filepath.Join(t.TempDir(), "absent.json"))
	wantBadInputWith(t, err, "absent.json")
}
