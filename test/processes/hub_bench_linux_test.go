package processes

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
)

const (
	benchSites    = 4
	benchAnalysts = 10
	benchJob      = "fit --loss logistic --lambda 0 --method newton --log-level error"
)

// benchHub is a hub with TLS and four staying sites that only dial out, each a process.
type benchHub struct {
	b            *testing.B
	dir, address string
	pid          int
	files        []string
}

func (h *benchHub) command(line string) *exec.Cmd {
	cmd := exec.CommandContext(h.b.Context(), filepath.Join(programs, "kedge"), strings.Fields(line)...)
	cmd.Dir = h.dir
	return cmd
}

func (h *benchHub) time(line string) time.Duration {
	began := time.Now()
	if output, err := h.command(line).CombinedOutput(); err != nil {
		h.b.Errorf("%s: %v\n%s", line, err, output)
	}
	return time.Since(began)
}

func (h *benchHub) daemon(line string) (pid int) {
	cmd := h.command(line)
	check(h.b, cmd.Start())
	h.b.Cleanup(func() { _ = cmd.Wait() }) // the end of the context has killed it
	return cmd.Process.Pid
}

func (h *benchHub) job() string { return benchJob + " --tls certs/analyst-0 --hub " + h.address }

func newBenchHub(b *testing.B) *benchHub {
	h := &benchHub{b: b, dir: b.TempDir(), address: freeAddress(b)}
	h.time(fmt.Sprint("certs --out certs --analysts 0,1,2,3,4,5,6,7,8,9 --agents ", benchSites))
	h.pid = h.daemon(fmt.Sprintf("serve --listen %s --tls certs/coordinator --state-dir hub --agents %d", h.address, benchSites))
	data := generate.Regression{Loss: "logistic", Agents: benchSites, Rows: 2000, Columns: 10, Seed: 1}.Data()
	for i, rows := range data.Sites {
		h.files = append(h.files, siteFile(i))
		check(b, generate.WriteCSV(filepath.Join(h.dir, siteFile(i)), data.Columns, generate.Each(rows)))
		h.daemon(fmt.Sprintf("agent --stay --id %d --data %s --coordinator %s --tls certs/agent-%[1]d "+
			"--state-dir state-%[1]d --audit audit-%[1]d", i, siteFile(i), h.address))
	}
	h.time(h.job()) // which waits for the sites
	return h
}

// BenchmarkHubJob times the analyst's whole command, in turn with the same fit in one process.
func BenchmarkHubJob(b *testing.B) {
	h := newBenchHub(b)
	var onHub, local []time.Duration
	for b.Loop() {
		onHub, local = append(onHub, h.time(h.job())), append(local, h.time(benchJob+" "+strings.Join(h.files, " ")))
	}
	slices.Sort(onHub)
	slices.Sort(local)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(onHub[len(onHub)/2].Seconds(), "median-s")
	b.ReportMetric(slices.Max(onHub).Seconds(), "slowest-s")
	b.ReportMetric(float64(onHub[len(onHub)/2])/float64(local[len(local)/2]), "×one-process")
}

// BenchmarkHubLoad has ten analysts run 100 jobs each on pairs of sites, all at once.
// It compares the hub after them with the hub after a tenth as many.
func BenchmarkHubLoad(b *testing.B) {
	h := newBenchHub(b)
	load := func(each int) (slowest time.Duration) {
		var analysts sync.WaitGroup
		var took [benchAnalysts]time.Duration
		for a := range benchAnalysts {
			analysts.Go(func() {
				client := kedge.Client{
					Hub: h.address, Endpoint: kedge.Endpoint{TLSDir: filepath.Join(h.dir, "certs", fmt.Sprint("analyst-", a))},
					Sites: []string{fmt.Sprint(a % benchSites), fmt.Sprint((a + 1) % benchSites)},
				}
				for range each {
					began := time.Now()
					if _, err := client.Fit(b.Context(), kedge.Job{Method: "newton", Lambda: new(0.1)}, kedge.Options{}); err != nil {
						b.Error(err)
					}
					took[a] = max(took[a], time.Since(began))
				}
			})
		}
		analysts.Wait()
		time.Sleep(time.Second) // for the sites to call again
		return slices.Max(took[:])
	}
	report := func(when string) {
		proc := fmt.Sprint("/proc/", h.pid)
		descriptors, err := os.ReadDir(proc + "/fd")
		check(b, err)
		var kibibytes float64
		_, line, _ := strings.Cut(read(proc, "status"), "RssAnon:") // without the queue's file, which is mapped
		_, err = fmt.Sscan(line, &kibibytes)
		check(b, err)
		b.ReportMetric(kibibytes/1024, "MiB-"+when)
		b.ReportMetric(float64(len(descriptors)), "descriptors-"+when)
	}
	load(10)
	var slowest time.Duration
	b.ResetTimer()
	report("before")
	for range b.N {
		slowest = max(slowest, load(100))
	}
	report("after")
	b.ReportMetric(slowest.Seconds(), "longest-wait-s")
}
