package cluster

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/solver/method"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

var store = flag.String("store", "", "write state directories to this new folder of testdata, for a new format")

// A fixture has the sites' state directories at moments of a run. The first also has their files.
const (
	onThePath = "cross-validating"
	byNewton  = "newton"
	finished  = "finished"
)

var stoppedAfter = map[string]int64{onThePath: 20, byNewton: 4}

func fixtureFile(site int) string { return fmt.Sprintf("testdata/format-1/site-%d.csv", site) }

func fixtureConfig(t *testing.T, moment, stateDir string) Config {
	config := pathOfThree(t)
	if config.StateDir = stateDir; moment == byNewton {
		j := config.Coordinator.Task.(*regression.Task).Job()
		j.Method = method.Newton
		config.Coordinator.Task = regression.NewTask(j, config.Coordinator.Graph, zap.NewNop())
	}
	for i := range config.Workers {
		config.Workers[i] = siteOf(dataset.File(fixtureFile(i), dataset.Options{}))
	}
	return config
}

// writeFixture refuses a folder that exists, since a released fixture never changes.
func writeFixture(t *testing.T, folder string) {
	check(t, os.Mkdir(folder, 0o755))
	fit(t, fixtureConfig(t, finished, filepath.Join(folder, finished)))
	for moment, last := range stoppedAfter {
		config := fixtureConfig(t, moment, filepath.Join(folder, moment))
		ctx, interrupt := context.WithCancel(t.Context())
		config.Coordinator.Progress = func(s *kedgev1.Status) {
			if s.Round == last {
				interrupt()
			}
		}
		if err := Run(ctx, config); !errors.Is(err, context.Canceled) {
			t.Fatalf("the run was not interrupted: %v", err)
		}
		interrupt()
	}
	locks, err := filepath.Glob(filepath.Join(folder, "*", "*", "*.lock"))
	check(t, err)
	for _, lock := range locks {
		check(t, os.Remove(lock))
	}
}

// resume runs on a copy of stored state directories. It also returns the status after the first round, if any.
func resume(t *testing.T, folder, moment string) (result *report.Result, first *kedgev1.Status) {
	config := fixtureConfig(t, moment, t.TempDir())
	check(t, os.CopyFS(config.StateDir, os.DirFS(filepath.Join("testdata", folder, moment))))
	config.Coordinator.Progress = func(s *kedgev1.Status) {
		if first == nil && s.Residual > 0 {
			first = &kedgev1.Status{Round: s.Round, Stage: s.Stage}
		}
	}
	return fit(t, config), first
}

// The stored runs may come from another machine or release, so their models are
// compared with a fresh one closely, but not to the bit.
func TestStoredStateDirectoriesLeadToTheRightModel(t *testing.T) {
	if *store != "" {
		writeFixture(t, filepath.Join("testdata", *store))
	}
	want := fit(t, fixtureConfig(t, finished, ""))
	for folder, moments := range map[string][]string{"format-1": {onThePath, finished}, "format-2": {onThePath, byNewton, finished}} {
		for _, moment := range moments {
			got, first := resume(t, folder, moment)
			if !got.Converged || math.Abs(got.Lambda/want.Lambda-1) > 1e-9 || len(got.Path) == 0 ||
				!floats.EqualApprox(got.Coefficients, want.Coefficients, 1e-6) || math.Abs(got.Intercept-want.Intercept) > 1e-6 {
				t.Errorf("%s, %s: got %+v\nwant %+v", folder, moment, got, want)
			}
			if last, midway := stoppedAfter[moment]; midway && (first.GetRound() != last+1 || first.GetStage() != "path") || !midway && first != nil {
				t.Errorf("%s, %s: the run went on at %v", folder, moment, first)
			}
		}
	}
}
