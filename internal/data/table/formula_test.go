package table

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// typicalTerms reads every column of patientsFile, so that no column is read only for the comparison.
var typicalTerms = &kedgev1.TableSpec{
	Formula: "y ~ arm * sex + ns(age, knots = c(55, 70), Boundary.knots = c(40, 90)) + log(pressure) + I(weight/height^2) + " +
		"cut(dose, c(0, 10, 20, Inf)) + I(end - start)",
	Where: "age >= 41 & sex %in% c('F', 'M')",
}

func patientsFile(tb testing.TB, rows int) dataset.Source {
	random, text := rand.New(rand.NewPCG(3, 3)), []byte("y,arm,sex,age,pressure,weight,height,dose,start,end\n")
	for range rows {
		text = fmt.Appendf(text, "%.3f,%s,%c,%d,%d,%.1f,%.2f,%.1f,2020-%02d-%02d,2021-%02d-%02d\n",
			random.NormFloat64(), []string{"drug", "placebo"}[random.IntN(2)], "FM"[random.IntN(2)], 40+random.IntN(50), 90+random.IntN(90),
			50+50*random.Float64(), 1.5+random.Float64()/2, 1+30*random.Float64(),
			1+random.IntN(12), 1+random.IntN(28), 1+random.IntN(12), 1+random.IntN(28))
	}
	path := filepath.Join(tb.TempDir(), "patients.csv")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		tb.Fatal(err)
	}
	return dataset.File(path, dataset.Options{})
}

func throughFormula(tb testing.TB, source dataset.Source, spec *kedgev1.TableSpec) (*Table, *kedgev1.Layout) {
	table, err := Load(tb.Context(), source, spec, 0, 0)
	if err != nil {
		tb.Fatal(err)
	}
	layout, _, err := Settle(spec, []string{"a"}, []*kedgev1.Survey{table.Survey()})
	if err == nil {
		_, err = table.Arrange(layout)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return table, layout
}

func TestASiteRefusesTermsThatAreNotTheFormulas(t *testing.T) {
	table, layout := throughFormula(t, patientsFile(t, 50), typicalTerms)
	for name, change := range map[string]func(*kedgev1.Layout){
		"no design":      func(l *kedgev1.Layout) { l.Design = nil },
		"another term":   func(l *kedgev1.Layout) { l.Design.Terms[7].Variables[1] = 3 },
		"another column": func(l *kedgev1.Layout) { l.Design.Variables[3].Column = 99 },
		"another knot":   func(l *kedgev1.Layout) { l.Design.Variables[2].Knots[1] = 41 },
	} {
		changed := proto.CloneOf(layout)
		change(changed)
		if _, err := table.Arrange(changed); !strings.Contains(fmt.Sprint(err), "not those of the formula") {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestAFormulasMemoryIsThatOfItsFeatures(t *testing.T) {
	const rows = 20_000
	source := patientsFile(t, rows)
	for _, text := range []string{typicalTerms.Formula, "y ~ (arm + sex + cut(dose, c(0, 10, 20, Inf)) + age + pressure + weight)^4"} {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		table, layout := throughFormula(t, source, &kedgev1.TableSpec{Formula: text})
		runtime.GC()
		runtime.ReadMemStats(&after)
		held, features := float64(after.HeapAlloc)-float64(before.HeapAlloc), Width(layout)
		if most := float64(8 * rows * (features + len(layout.Columns) + 4)); held > most {
			t.Errorf("%d features hold %.0f bytes, want at most %.0f", features, held, most)
		}
		runtime.KeepAlive(table)
	}
}

// BenchmarkTerms reports the time that a formula adds to reading its file, as a multiple of the reading's.
func BenchmarkTerms(b *testing.B) {
	source := patientsFile(b, 200_000)
	kinds := slices.Repeat([]dataset.Kind{dataset.Number}, 10)
	kinds[1], kinds[2], kinds[8], kinds[9] = dataset.Text, dataset.Text, dataset.Text, dataset.Text
	var reading, all time.Duration
	for b.Loop() {
		began := time.Now()
		reader, err := source.Open()
		if err != nil {
			b.Fatal(err)
		}
		reader.SetKinds(kinds)
		for reader.Next() {
		}
		reader.Close()
		reading += time.Since(began)

		began = time.Now()
		throughFormula(b, source, typicalTerms)
		all += time.Since(began)
	}
	b.ReportMetric(float64(all-reading)/float64(reading), "terms/reading")
}
