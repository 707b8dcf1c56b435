package regression

import (
	"fmt"
	"math"
	"testing"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

func TestASiteCanKeepItsIntercept(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "poisson", Agents: 3, Rows: 90, Columns: 4, Shift: 0.3, Seed: 3}, 0.02)
	s.job.SiteIntercepts = true
	open := s.fit(t).SiteIntercepts

	var sources []dataset.Source
	for i, rows := range s.data.Sites {
		sources = append(sources, dataset.Memory(fmt.Sprint("site ", i), s.data.Columns, rows))
	}
	sites, fit, kept := NewSites(sources, memory.NewBudget()), NewTask(s.job, s.graph, zap.NewNop()), math.NaN()
	sites[1].(*Site).KeepIntercept = func(intercept float64) { kept = intercept }
	if err := direct.New(s.graph, sites).Run(t.Context(), fit); err != nil {
		t.Fatal(err)
	}
	listed := fit.Result().SiteIntercepts
	if listed[1].Intercept != nil || !listed[1].Kept || *listed[2].Intercept != *open[2].Intercept {
		t.Errorf("the model lists %+v", listed)
	}
	if want := *open[1].Intercept; !(math.Abs(kept-want) < 1e-14) {
		t.Errorf("the site kept %v, want %v", kept, want)
	}
}
