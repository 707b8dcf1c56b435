package kedge

import (
	"context"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/summarize"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// worker returns one that serves only this request.
func (r Request) worker(site *regression.Site) task.Worker {
	if job.IsFit(r.Analysis) {
		return site
	}
	return newSummarySite(site)
}

func newSummarySite(site *regression.Site) *summarize.Site {
	return summarize.NewSite(site.Site, decodeScorable)
}

// anyJob is the worker of an agent, which learns what it is to do only when a job begins.
type anyJob struct {
	*regression.Site
	summaries *summarize.Site
	// current is one of those two.
	current task.Worker
}

func newWorker(site *regression.Site) *anyJob { return &anyJob{site, newSummarySite(site), site} }

func (w *anyJob) Abilities() []string { return append(w.Site.Abilities(), w.summaries.Abilities()...) }

func (w *anyJob) Begin(ctx context.Context, start *kedgev1.Start) (*kedgev1.Survey, error) {
	var next task.Worker = w.Site
	if start.GetTable().GetSummary() != "" {
		next = w.summaries
	}
	if next != w.current {
		w.current.Close()
		w.current = next
	}
	return w.current.Begin(ctx, start)
}

func (w *anyJob) Digest() string { return w.current.Digest() }

func (w *anyJob) Arrange(layout *kedgev1.Layout) (int, error) { return w.current.Arrange(layout) }

func (w *anyJob) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	return w.current.Answer(request)
}

func (w *anyJob) Close() { w.current.Close() }
