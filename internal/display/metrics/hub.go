package metrics

import (
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/kedge-opt/kedge"
)

var (
	hubJobs       = newMetric("hub_jobs", "The jobs that the hub holds, by their state.", "state")
	hubLongest    = newMetric("hub_longest_wait_seconds", "How long the oldest queued job has waited.")
	hubSiteIsHere = newMetric("hub_site_connected", "1 while the site is connected to the hub.", "site")

	jobStates = []string{"queued", "running", "done", "failed", "cancelled"}
)

// Hub is a snapshot of a hub.
type Hub struct {
	Connected map[string]bool
	Jobs      []kedge.JobInfo
	// Running is the progress of the job that runs, if any.
	Running kedge.Progress
}

// ServeHTTP writes the hub's metrics, and beside them those of a run.
func (h Hub) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.CollectorFunc(h.collect), collector(func() kedge.Progress { return h.Running }))
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}).ServeHTTP(w, r)
}

func (h Hub) collect(out chan<- prometheus.Metric) {
	counts, longest := map[string]float64{}, time.Duration(0)
	for _, j := range h.Jobs {
		counts[j.State]++
		if j.State == "queued" {
			longest = max(longest, time.Since(j.Submitted))
		}
	}
	for _, state := range jobStates {
		out <- prometheus.MustNewConstMetric(hubJobs.desc, hubJobs.kind, counts[state], state)
	}
	out <- prometheus.MustNewConstMetric(hubLongest.desc, hubLongest.kind, longest.Seconds())
	for id, connected := range h.Connected {
		out <- prometheus.MustNewConstMetric(hubSiteIsHere.desc, hubSiteIsHere.kind, indicator(connected), strings.ToValidUTF8(id, "\uFFFD"))
	}
}
