package command_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestSitesByAColumn(t *testing.T) {
	t.Parallel()
	data, centres := sample("squared", 60, 2), []string{"oslo", "New York", "lima"}
	file := table(t, "x0,x1,y,centre", data, func(i int, r []float64) string { return fmt.Sprint(r[0], ",", r[1], ",", r[2], ",", centres[i%3]) })
	r := fit(t, "--lambda 0.01 --sites-by centre", file)
	m := r.converged()
	optimal(t, m, data)
	contains(t, fmt.Sprint(m.Sites, m.Features), "[{New York 20 0 0 0} {lima 20 0 0 0} {oslo 20 0 0 0}] [x0 x1]")
	predicts(t, run(t, "predict", r.modelPath, file), m, data)

	paths := strings.Split(strings.TrimSpace(run(t, "split", file, "--sites-by", "centre", "--out", t.TempDir()).exits(0).stdout), "\n")
	contains(t, filepath.Base(paths[1]), "site-lima.csv")
	near(t, parameters(fit(t, "--lambda 0.01", paths...).converged()), parameters(m), 0)

	byGraph := fit(t, "--lambda 0.01 --sites-by centre --graph", write(t, "graph.txt", "oslo,lima\nlima,New York\n"), file).converged()
	near(t, parameters(byGraph), parameters(m), 1e-6)
	fit(t, "--sites-by centre --graph", write(t, "graph.txt", "oslo lima\n"), file).refused("no node for site New York")
	fit(t, "--sites-by centre --agents 3", file).refused("choose one")
	fit(t, "--sites-by centre", file, file).refused("one file")
	fit(t, "--sites-by centre --target centre", file).refused("--sites-by and --target")
}

func TestCountsEqualTheExpandedRows(t *testing.T) {
	forEachLoss(t, func(t *testing.T, loss string, data rows) {
		var expanded rows
		counted := data[:20].edited(func(i int, row []float64) []float64 {
			expanded = append(expanded, slices.Repeat(data[i:i+1], i%7*3)...)
			return slices.Insert(row, 0, float64(i%7*3))
		})
		got, want := fit(t, loss+"--counts x0", counted.file(t)).converged(), fit(t, loss, expanded.file(t)).converged()
		near(t, append(parameters(got), got.Lambda, float64(got.Sites[0].Rows)), append(parameters(want), want.Lambda, float64(len(expanded))), 1e-4)
	})
}

func TestSitesAsFoldsEqualAColumnOfThem(t *testing.T) {
	t.Parallel()
	data := sample("squared", 60, 3)
	file := table(t, "x0,x1,x2,y,site,fold", data, func(i int, r []float64) string {
		return fmt.Sprintf("%v,%v,%v,%v,s%d,s%[5]d", r[0], r[1], r[2], r[3], i%4)
	})
	bySite := fit(t, "--sites-by site --drop fold --folds sites", file).converged()
	byColumn := fit(t, "--sites-by site --fold-column fold", file).converged()
	contains(t, fmt.Sprint(bySite.CrossValidation.Folds, bySite.CrossValidation.FoldNames, byColumn.CrossValidation.FoldNames), "4 [s0 s1 s2 s3] [s0 s1 s2 s3]")
	near(t, append(parameters(bySite), bySite.Lambda), append(parameters(byColumn), byColumn.Lambda), 0)
	fit(t, "--folds 3 --fold-column fold", file).refused("choose one")
}

func TestPredictionsFollowCodesAndMissingValues(t *testing.T) {
	t.Parallel()
	data, codes := sample("squared", 30, 1), []string{"0042", "042", "NA"}
	file := table(t, "x,g,note,y", data, func(i int, r []float64) string {
		return fmt.Sprint([]float64{r[0], -999}[i/28], ",", codes[i%3], ",free text,", r[1]+float64(5*(i%3)))
	})
	const flags = "--lambda 0.01 --features x,g "
	fit(t, flags+"--categorical g", file).refused("0042 and 042", "--codes g")
	if m := fit(t, "--lambda 0.01 --features x", file).converged("WARN a value like -999", `2 in "x"`); m.Format != 1 {
		t.Errorf("a model that any release can use has format %d", m.Format)
	}
	r := fit(t, flags+"--codes g --missing mean --missing-values -999", file)
	m := r.converged(`by column: 2 in "x"`)
	contains(t, fmt.Sprint(m.Format, m.Features), "2 [x g=0042 g=042 g=NA]")
	predicts(t, run(t, "predict", r.modelPath, write(t, "new.csv", "g,x\n042,1\nNA,-999\n42,2\n")).exits(0, `"42"`), m,
		rows{{1, 0, 1, 0}, {m.Input.Means[0], 0, 0, 1}, {2, 0, 0, 0}})
}

// float32File writes the rows as a NumPy array.
func float32File(t *testing.T, data rows) string {
	header := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }\n", len(data), len(data[0]))
	content := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	for _, x := range slices.Concat(data...) {
		content = binary.LittleEndian.AppendUint32(content, math.Float32bits(float32(x)))
	}
	return write(t, "rows.npy", string(content))
}

func TestAColumnThatIsConstantUpToRounding(t *testing.T) {
	t.Parallel()
	data, above := sample("squared", 40, 2), math.Nextafter(0.3, 1)
	exact := data.with(0, constant(0.3))
	mixed := data.with(0, func(i int, _ float64) float64 { return []float64{0.3, above}[i%2] })
	for _, flags := range []string{"--lambda 0.01", "--lambda 0.01 --no-intercept"} {
		want := parameters(fit(t, flags, exact.file(t)).converged())
		for _, files := range [][]string{
			{mixed.file(t)},
			{exact[:20].file(t), data[20:].with(0, constant(above)).file(t)},
			{exact[:20].file(t), float32File(t, exact[20:])},
		} {
			near(t, parameters(fit(t, flags, files...).converged()), want, 1e-4)
		}
	}
	shifted := fit(t, "--lambda 0.01", data.with(0, func(_ int, x float64) float64 { return 1e12 + x }).file(t)).converged()
	near(t, shifted.Coefficients, fit(t, "--lambda 0.01", data.file(t)).converged().Coefficients, 0.01)
}
