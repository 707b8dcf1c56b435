package cluster

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error that says %q", err, words)
	}
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if wantError(t, err, words); !errors.Is(err, fault.ErrBadInput) {
		t.Errorf("%v is not marked as bad input", err)
	}
}

func threeSites() generate.Data {
	return generate.Regression{Loss: "logistic", Agents: 3, Rows: 60, Columns: 3, Shift: 0.3, Seed: 1}.Data()
}

// pathOfThree cross-validates a logistic model on the sites 0, 1 and 2.
func pathOfThree(t *testing.T) Config {
	graph, err := mixing.Named("path", 3, 0)
	check(t, err)
	job := job.Default()
	job.Loss, job.Folds = "logistic", 2
	config := Config{Coordinator: coordinator.Config{
		Task: regression.NewTask(job, graph, zap.NewNop()), Graph: graph, Patience: time.Minute, Log: zap.NewNop(),
	}}
	data := threeSites()
	for i, rows := range data.Sites {
		config.Workers = append(config.Workers, siteOf(dataset.Memory(fmt.Sprint("site ", i), data.Columns, rows)))
	}
	return config
}

func siteOf(source dataset.Source) task.Worker { return regression.NewSite(source, memory.NewBudget()) }

func fit(t *testing.T, config Config) *report.Result {
	t.Helper()
	check(t, Run(t.Context(), config))
	return config.Coordinator.Task.(*regression.Task).Result()
}

func wantSameBits(t *testing.T, got, want *report.Result) {
	t.Helper()
	if !slices.Equal(got.Coefficients, want.Coefficients) || got.Intercept != want.Intercept || got.Rounds != want.Rounds {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAStateDirectoryCannotBeShared(t *testing.T) {
	for _, participant := range []string{"coordinator", "agent-1"} {
		config := pathOfThree(t)
		config.StateDir = t.TempDir()
		synctest.Test(t, func(t *testing.T) {
			other, err := checkpoint.Open(filepath.Join(config.StateDir, participant))
			check(t, err)
			defer other.Close()
			wantRefusal(t, Run(t.Context(), config), participant+" is in use by another process")
		})
	}
}

func TestAFinishedRunIsNotReportedForOtherData(t *testing.T) {
	config := pathOfThree(t)
	config.StateDir = t.TempDir()
	wantSameBits(t, fit(t, config), fit(t, config))
	config.Workers[2] = pathOfThree(t).Workers[0]
	wantRefusal(t, Run(t.Context(), config), "has changed since this run began")
}
