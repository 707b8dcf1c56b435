//go:build unix

package summaries

import (
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/memory"
)

func processorSeconds(b *testing.B, work func()) float64 {
	now := func() float64 {
		var usage syscall.Rusage
		must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
	}
	runtime.GC()
	before := now()
	work()
	return now() - before
}

// read parses every cell and keeps none.
func read(b *testing.B, sites []kedge.Site) {
	kinds := slices.Repeat([]dataset.Kind{dataset.Number}, len(header))
	kinds[0], kinds[1] = dataset.Text, dataset.Text
	for _, site := range sites {
		reader, err := dataset.File(site.File, dataset.Options{}).Open()
		must(b, err)
		reader.SetKinds(kinds)
		for more := true; more; {
			more = reader.Next()
		}
		must(b, reader.Err())
		must(b, reader.Close())
	}
}

// BenchmarkAMillionRows reports the processor time of a whole analysis at four sites, over that of only reading their files.
func BenchmarkAMillionRows(b *testing.B) {
	memory.PreferHugePages() // as the commands do
	sites, all := trial(b, 1, 250_000, 250_000, 250_000, 250_000), requests(b)
	validate := func(loss, formula string) kedge.Request {
		return kedge.Request{Analysis: "validate", Model: fitted(b, loss, formula)}
	}
	for _, c := range []struct {
		name    string
		request kedge.Request
	}{
		{"describe", all[0]}, {"survival", all[1]},
		{"validate-logistic", validate("logistic", "died ~ age + arm + weight")},
		{"validate-cox", validate("cox", "Surv(days, died) ~ age + arm + weight")},
	} {
		b.Run(c.name, func(b *testing.B) {
			var reading, analysing float64
			for b.Loop() {
				reading += processorSeconds(b, func() { read(b, sites) })
				analysing += processorSeconds(b, func() { run(b, sites, c.request) })
			}
			b.ReportMetric(analysing/reading, "readings")
			b.ReportMetric(reading/float64(b.N), "s/reading")
		})
	}
}
