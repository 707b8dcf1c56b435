package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/network/pki"
)

func TestARevokedSiteAndItsCoordinatorBothGiveTheCause(t *testing.T) {
	t.Parallel()
	certs := t.TempDir()
	wantNoError(t, pki.Init(certs, []string{"0"}, pki.Days(100)))
	_, err := pki.Revoke(certs, []string{"0"})
	wantNoError(t, err)
	core, logs := observer.New(zap.WarnLevel)
	n := stayingNetwork(t, small("squared", 1, 1),
		kedge.Agent{Endpoint: kedge.Endpoint{TLSDir: filepath.Join(certs, "agent-0")}, Logger: zap.New(core)})
	endpoint := kedge.Endpoint{Listen: n.hub, TLSDir: filepath.Join(certs, "coordinator")}
	_, err = kedge.RunCoordinator(t.Context(), endpoint, kedge.Job{}, kedge.Options{Agents: 1, Patience: 1500 * time.Millisecond})
	text := fmt.Sprint(err)
	if !errors.Is(err, kedge.ErrSiteLost) || !strings.Contains(text, "revoked") || strings.Contains(text, "start what") {
		t.Errorf("the coordinator says: %v", err)
	}
	if lines := logs.All(); len(lines) != 1 || !strings.Contains(fmt.Sprint(lines[0].ContextMap()), "revoked") {
		t.Errorf("the site says: %v", lines)
	}
}

func TestAModelThatAKillLeftHalfWrittenIsCleared(t *testing.T) {
	models, long := t.TempDir(), time.Now().Add(-time.Minute)
	for _, name := range []string{".kedge-ABCDEFGHIJKL.tmp", "run.json"} {
		wantNoError(t, os.WriteFile(filepath.Join(models, name), []byte("{"), 0o644))
		wantNoError(t, os.Chtimes(filepath.Join(models, name), long, long))
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	wantNoError(t, kedge.RunAgent(stopped,
		kedge.Agent{ID: "0", Site: small("squared", 1, 1)[0], Coordinator: freeAddress(), Stay: true, Models: models}))
	if left, _ := os.ReadDir(models); len(left) != 1 || left[0].Name() != "run.json" {
		t.Errorf("the directory has %v", left)
	}
}
