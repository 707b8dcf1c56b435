// Package overview is a hub's page for its operator: the sites, the queue, each job's report, and the metrics.
// It learns all of that through the hub's own API.
package overview

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"html/template"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/metrics"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/display/summaries"
	"github.com/kedge-opt/kedge/internal/support/version"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// mostRows bounds each table of jobs.
	mostRows       = 200
	refreshSeconds = "5"
	timeLayout     = "2006-01-02 15:04:05 MST"
)

// Hub is where the page gets its facts.
type Hub struct {
	// Client has the hub's own bundle.
	Client kedge.Client
	Status func(context.Context) (*kedgev1.Status, error)
}

// Handler serves the overview at /, a report at /jobs/ID, and /metrics.
func (h Hub) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", page(h.writeOverview))
	mux.Handle("GET /jobs/{id}", page(h.writeReport))
	mux.HandleFunc("GET /metrics", h.serveMetrics)
	return mux
}

// page writes HTML, and tells whether it may yet change.
type page func(io.Writer, *http.Request) (live bool, err error)

func (p page) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var html bytes.Buffer
	live, err := p(&html, r)
	switch {
	case errors.Is(err, kedge.ErrBadInput):
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	case err != nil:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	case live:
		w.Header().Set("Refresh", refreshSeconds)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'") // each page brings the rest of its policy
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = html.WriteTo(w) // a reader that has left is no fault of the hub
}

//go:embed overview.html
var overviewHTML string

var overviewTemplate = template.Must(template.New("").Funcs(template.FuncMap{
	"when":  func(t time.Time) string { return t.Format(timeLayout) },
	"sites": words.List,
	"took":  Took,
}).Parse(overviewHTML))

// Took says how long a job has run; nothing if it has not started.
func Took(j kedge.JobInfo) string {
	switch {
	case j.Started.IsZero():
		return ""
	case j.Ended.IsZero():
		return time.Since(j.Started).Round(time.Second).String()
	}
	return j.Ended.Sub(j.Started).Round(time.Millisecond).String()
}

type jobTable struct {
	Title string
	Count int
	Jobs  []kedge.JobInfo
}

func (h Hub) writeOverview(w io.Writer, r *http.Request) (bool, error) {
	status, jobs, err := h.look(r.Context())
	if err != nil {
		return false, err
	}
	var running, queued, ended []kedge.JobInfo
	for _, j := range jobs {
		switch {
		case !j.Ended.IsZero():
			ended = append(ended, j)
		case j.Started.IsZero():
			queued = append(queued, j)
		default:
			running = append(running, j)
		}
	}
	slices.Reverse(ended)
	table := func(title string, jobs []kedge.JobInfo) jobTable {
		return jobTable{title, len(jobs), jobs[:min(len(jobs), mostRows)]}
	}
	return true, overviewTemplate.Execute(w, struct {
		Sites  []*kedgev1.SiteStatus
		Tables []jobTable
	}{status.Sites, []jobTable{table("Queue", append(running, queued...)), table("Ended", ended)}})
}

func (h Hub) look(ctx context.Context) (*kedgev1.Status, []kedge.JobInfo, error) {
	status, err := h.Status(ctx)
	if err != nil {
		return nil, nil, err
	}
	jobs, err := h.Client.Jobs(ctx)
	return status, jobs, err
}

func (h Hub) writeReport(w io.Writer, r *http.Request) (live bool, err error) {
	j, err := h.Client.Job(r.Context(), r.PathValue("id"))
	if err != nil {
		return false, err
	}
	origin := report.Origin{Date: j.Submitted.Format(timeLayout), Version: version.Current(), Command: "kedge jobs fetch " + j.ID}
	recorder := report.NewRecorder()
	recorder.Describe(origin)
	if j.Progress != nil {
		recorder.Observe(*j.Progress)
	}
	if j.Ended.IsZero() {
		return true, recorder.WriteReport(w)
	}
	result, failure := h.Client.Wait(r.Context(), j.ID, kedge.Options{})
	model, isModel := result.(*kedge.Model)
	if result != nil && !isModel {
		return false, summaries.Of(result, origin).WritePage(w)
	}
	var trace bytes.Buffer
	if err := h.Client.Trace(r.Context(), j.ID, &trace); err != nil {
		return false, err
	}
	recorder.Replay(trace.Bytes())
	recorder.Finish(model, failure)
	return false, recorder.WriteReport(w)
}

func (h Hub) serveMetrics(w http.ResponseWriter, r *http.Request) {
	status, jobs, err := h.look(r.Context())
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	snapshot := metrics.Hub{Connected: map[string]bool{}, Jobs: jobs}
	for _, site := range status.Sites {
		snapshot.Connected[site.Id] = site.State == "connected"
	}
	if at := slices.IndexFunc(jobs, func(j kedge.JobInfo) bool { return j.State == "running" }); at >= 0 {
		if j, err := h.Client.Job(r.Context(), jobs[at].ID); err == nil && j.Progress != nil {
			snapshot.Running = *j.Progress
		}
	}
	snapshot.ServeHTTP(w, r)
}
