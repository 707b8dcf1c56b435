package command_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/support/reference"
)

// table writes a header, and each row as format makes it.
func table(t *testing.T, header string, data rows, format func(i int, row []float64) string) string {
	lines := []string{header}
	for i, row := range data {
		lines = append(lines, format(i, row))
	}
	return write(t, "table.csv", strings.Join(lines, "\n"))
}

func TestColumnsInAnyOrder(t *testing.T) {
	t.Parallel()
	const flags = "--lambda 0.01 --target y"
	data := sample("squared", 40, 2)
	first := data[:20].file(t)
	reversed := func(header string) string {
		return table(t, header, data[20:], func(_ int, r []float64) string { return fmt.Sprint(r[2], ",", r[1], ",", r[0]) })
	}
	want := parameters(fit(t, flags, first, data[20:].file(t)).converged())
	near(t, parameters(fit(t, flags, first, reversed("Y, x1 ,X0")).converged()), want, 0)
	contains(t, fmt.Sprint(fit(t, flags, reversed("y,x1,x0"), first).converged().Features), "[x1 x0]")
	fit(t, flags, first, reversed("y,dose,x0")).refused("site 1", `"x1"`)
	fit(t, "--lambda 0.01", first, reversed("y,x1,x0")).refused("--target")
}

func TestLabels(t *testing.T) {
	t.Parallel()
	const flags = "--loss logistic --lambda 0.01 "
	data := sample("logistic", 60, 1)
	labelled := func(data rows, labels ...string) string {
		return table(t, "x0,y", data, func(i int, r []float64) string {
			return fmt.Sprint(r[0], ",", labels[int(r[1])*(1+i%(len(labels)-1))])
		})
	}
	want := fit(t, flags, data[:30].file(t), data[30:].file(t)).converged()
	optimal(t, want, data)
	for _, c := range []struct{ flags, labels string }{
		{"", "-1 +1"}, {"", "1 2"}, {"", "9 10"}, {"", "no yes"}, {"", "FALSE TRUE"},
		{"--negative well", "well ill"}, {"--negative 0", "0 1 2 3"},
	} {
		labels := strings.Fields(c.labels)
		r := fit(t, flags+c.flags, labelled(data[:30], labels...), labelled(data[30:], labels...))
		near(t, parameters(r.converged()), parameters(want), 0)
		surelyNegative := write(t, "new.csv", fmt.Sprint("x0\n", -1e6/want.Coefficients[0]))
		contains(t, run(t, "predict", r.modelPath, surelyNegative).exits(0).stdout, "prediction,label\n0,"+labels[0]+"\n")
	}
	fit(t, flags, labelled(data[:30], "0", "1"), labelled(data[30:], "-1", "1")).refused("--positive")
	fit(t, flags+"--negative No", labelled(data, "no", "yes")).refused(`"No"`)
}

func TestCategoricalLevelsComeFromAllSites(t *testing.T) {
	t.Parallel()
	data := sample("squared", 40, 1)
	wards := []string{"east", "north", "south"}
	site := func(first int) string { // each site has two of the wards
		return table(t, "x,ward,y", data[20*first:][:20], func(i int, r []float64) string { return fmt.Sprint(r[0], ",", wards[first+i%2], ",", r[1]) })
	}
	indicators := data.edited(func(i int, r []float64) []float64 {
		row := []float64{r[0], 0, 0, 0, r[1]}
		row[1+i/20+i%2] = 1
		return row
	})
	fit(t, "", site(0), site(1)).refused("--drop ward", "--categorical ward")
	r := fit(t, "--lambda 0.01 --l1-ratio 0.5 --categorical ward", site(0), site(1))
	m := r.converged()
	optimal(t, m, indicators)
	contains(t, fmt.Sprint(m.Features), "[x ward=east ward=north ward=south]")
	predicts(t, run(t, "predict", r.modelPath, write(t, "new.csv", "ward,x\nsouth,2\nwest,3\n")).exits(0, "warning", "ward"), m, rows{{2, 0, 0, 1}, {3, 0, 0, 0}})

	wards[2] = "North"
	fit(t, "--lambda 0.01 --categorical ward", site(0), site(1)).converged(`WARN column "ward" has the separate levels "North" and "north"`)
}

func TestMissingValues(t *testing.T) {
	forEachLoss(t, func(t *testing.T, loss string, data rows) {
		marks := []string{"", "NA", "NaN", "?", "."}
		file := table(t, "x0,x1,x2,x3,y", data, func(i int, r []float64) string {
			first := fmt.Sprint(r[0])
			if i < len(marks) {
				first = marks[i]
			}
			return fmt.Sprint(first, ",", r[1], ",", r[2], ",", r[3], ",", r[4])
		})
		flags, complete, mean := loss+"--lambda 0.01 --agents 3 ", data[len(marks):], 0.0
		for _, row := range complete {
			mean += row[0] / float64(len(complete))
		}
		filled := slices.Concat(data[:len(marks)].with(0, constant(mean)), complete)

		fit(t, flags, file).refused("line 2", "--missing drop", "--missing mean")
		optimal(t, fit(t, flags+"--missing drop", file).converged("5 at site 0 (5 rows dropped)"), complete)
		r := fit(t, flags+"--missing mean", file)
		optimal(t, r.converged("5 missing cells: 5 at site 0"), filled)
		predicts(t, run(t, "predict", r.modelPath, file), r.model(), filled)
	})
}

func TestAWeightOfTwoIsTheRowTwice(t *testing.T) {
	forEachLoss(t, func(t *testing.T, loss string, data rows) {
		var repeated rows
		weighted := data.edited(func(i int, row []float64) []float64 {
			repeated = append(repeated, slices.Repeat(data[i:i+1], i%3)...)
			return slices.Insert(row, 0, float64(i%3))
		})
		flags := loss + "--lambda 0.01 --agents 3 "
		got, want := fit(t, flags+"--weights x0", weighted.file(t)).converged(), fit(t, flags, repeated.file(t)).converged()
		near(t, append(parameters(got), got.HuberDelta, got.Objective), append(parameters(want), want.HuberDelta, want.Objective), 1e-5)
	})
}

func TestHospitalsWithoutIncompleteRows(t *testing.T) {
	t.Parallel()
	var files []string
	var pooled rows
	for _, name := range []string{"cleveland", "hungarian", "switzerland", "va"} {
		files = append(files, reference.Path(t, "data/heart_uci/processed."+name+".data"))
		for _, line := range strings.Fields(read(t, files[len(files)-1])) {
			if !strings.Contains(line, "?") {
				pooled = append(pooled, numbers(t, line))
			}
		}
	}
	m := fit(t, "--loss logistic --negative 0 --missing drop", files...).converged("WARN no rows at site 2", "WARN only one row at sites 1, 3")
	contains(t, fmt.Sprint(m.Sites), "[{0 297 6 6 0} {1 1 293 782 0} {2 0 123 273 0} {3 1 199 698 0}]")
	optimal(t, m, pooled.with(13, func(_ int, y float64) float64 { return math.Min(y, 1) }))
}
