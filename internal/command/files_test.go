package command_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"
	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/kedge-opt/kedge"
)

// dialects writes rows of two features as other programs would.
func dialects(t *testing.T, data rows) map[string]string {
	clean := data.csv()
	_, body, _ := strings.Cut(clean, "\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	check(t, err)
	var numbered string
	for i, line := range strings.Fields(body) {
		numbered += fmt.Sprintf("%d,%s\n", i, line)
	}
	return map[string]string{
		"decimal commas":  strings.NewReplacer(",", ";", ".", ",").Replace(clean),
		"tabs":            strings.ReplaceAll(clean, ",", "\t"),
		"spaces":          strings.ReplaceAll(clean, ",", "   "),
		"quotes":          regexp.MustCompile(`[^,\n]+`).ReplaceAllString(clean, `"$0"`),
		"mark and CR LF":  "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":          utf16,
		"Windows-1252":    "Gr\xf6\xdfen\n\n" + clean,
		"empty rows":      strings.ReplaceAll(clean, "\n", ",\n,,,\n\n"),
		"comments":        "# exported on Monday\n# by the ward\n" + clean,
		"no header":       body,
		"case and spaces": " X0 , X1 ,Y\n" + body,
		"R's row names":   "x0,x1,y\n" + numbered,
		"pandas' index":   ",x0,x1,y\n" + numbered,
		"gzip":            gzipped(t, clean),
		"npy":             npy(t, data),
		"xlsx":            xlsx(t, data),
		"parquet":         parquetFile(t, data),
	}
}

func gzipped(t *testing.T, text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write([]byte(text))
	check(t, err)
	check(t, w.Close())
	return b.String()
}

func npy(t *testing.T, data rows) string {
	var b bytes.Buffer
	check(t, npyio.Write(&b, mat.NewDense(len(data), len(data[0]), slices.Concat(data...))))
	return b.String()
}

func xlsx(t *testing.T, data rows) string {
	book := excelize.NewFile()
	defer book.Close()
	check(t, book.SetSheetRow("Sheet1", "A1", &[]string{"x0", "x1", "y"}))
	for i, row := range data {
		check(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &row))
	}
	b, err := book.WriteToBuffer()
	check(t, err)
	return b.String()
}

func parquetFile(t *testing.T, data rows) string {
	var records []struct{ X0, X1, Y float64 }
	for _, row := range data {
		records = append(records, struct{ X0, X1, Y float64 }{row[0], row[1], row[2]})
	}
	var b bytes.Buffer
	check(t, parquet.Write(&b, records))
	return b.String()
}

func libsvm(data rows, firstIndex int) (text string) {
	for _, row := range data {
		text += fmt.Sprint(row[len(row)-1])
		for j, x := range row[:len(row)-1] {
			if x != 0 {
				text += fmt.Sprintf(" %d:%v", firstIndex+j, x)
			}
		}
		text += "\n"
	}
	return text
}

func TestEveryDialectGivesTheSameBits(t *testing.T) {
	t.Parallel()
	const flags = "--lambda 0.01 --agents 2"
	data := sample("squared", 30, 2).edited(func(_ int, row []float64) []float64 {
		for j, x := range row {
			row[j] = math.Round(1e9*x) / 1e9 // a workbook is written with 15 digits
		}
		return row
	})
	clean := fit(t, flags, data.file(t))
	want, predictions := parameters(clean.converged()), run(t, "predict", clean.modelPath, data.file(t)).exits(0).stdout
	for name, content := range dialects(t, data) {
		t.Run(name, func(t *testing.T) {
			file := write(t, "data", content)
			r := fit(t, flags, file)
			near(t, parameters(r.converged()), want, 0)
			for _, model := range []string{clean.modelPath, r.modelPath} {
				if got := run(t, "predict", model, file).exits(0).stdout; got != predictions {
					t.Errorf("the predictions are\n%s\nnot\n%s", got, predictions)
				}
			}
		})
	}
}

func TestAmbiguousNumbersNameTheFlag(t *testing.T) {
	t.Parallel()
	file := write(t, "data.csv", "x;y\n1,000;2\n2,000;4\n3,000;6\n")
	fit(t, "--lambda 0", file).refused("line 2", "--decimal")
	near(t, fit(t, "--lambda 0 --no-intercept --decimal comma", file).converged().Coefficients, []float64{2}, 1e-7)
	near(t, fit(t, "--lambda 0 --no-intercept --decimal point", file).converged().Coefficients, []float64{0.002}, 1e-7)
}

func TestLibsvmSitesOfDifferentWidths(t *testing.T) {
	forEachLoss(t, func(t *testing.T, loss string, data rows) {
		data = slices.Concat(data[:40].with(3, constant(0)), data[40:])
		for firstIndex := range 2 {
			wide := write(t, "wide.gz", gzipped(t, libsvm(data[40:], firstIndex)))
			r := fit(t, loss+"--lambda 0.01", write(t, "narrow", libsvm(data[:40], firstIndex)), wide)
			optimal(t, r.converged(), data)
			predicts(t, run(t, "predict", r.modelPath, wide), r.model(), data[40:])
		}
	})
}

// predicts checks the first column of a run of `kedge predict`.
func predicts(t *testing.T, r result, m *kedge.Model, data rows) {
	t.Helper()
	var got, want []float64
	for _, line := range strings.Fields(r.exits(0).stdout)[1:] {
		cell, _, _ := strings.Cut(line, ",")
		got = append(got, numbers(t, cell)...)
	}
	for _, row := range data {
		want = append(want, predicted(m, row[:len(m.Features)]))
	}
	near(t, got, want, 1e-12)
}

func TestPredictAfterFit(t *testing.T) {
	forEachLoss(t, func(t *testing.T, loss string, data rows) {
		r := fit(t, loss+"--agents 2 --lambda 0.01", data[:70].file(t))
		m := r.converged()
		predicts(t, run(t, "predict", r.modelPath, data[70:].file(t)).exits(0, "quality on 20 of 20 rows"), m, data[70:])
		unscored := run(t, "predict", r.modelPath, write(t, "new.csv", "x3,note,x1,x0,x2\n4,new,2,1,3\n"))
		if predicts(t, unscored, m, rows{{1, 2, 3, 4}}); unscored.stderr != "" {
			t.Errorf("without a target: %s", unscored.stderr)
		}
		run(t, "predict", r.modelPath, write(t, "new.csv", "x0,x1,x3\n1,2,4\n")).refused("x2")
	})
}
