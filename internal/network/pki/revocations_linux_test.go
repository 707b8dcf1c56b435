package pki

import (
	"os"
	"runtime"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/sys/unix"
)

func TestAListThatWasUnreadableIsReadAfterChown(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can give a file away")
	}
	const nobody = 65534
	dir := network(t, "a")
	t.Chdir(BundleDir(dir, Coordinator())) // the directories above are closed to others
	core, logs := observer.New(zap.WarnLevel)
	r, err := bundleOf(t, dir, Coordinator()).Revocations(RevocationFile, zap.New(core))
	must(t, err)
	site := bundleOf(t, dir, Agent("a"))
	revoke(t, dir, "a")
	wantRevokedForNobody := func(want bool) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		must(t, unix.Setfsuid(nobody))
		wantRevoked(t, r, want, site, site)
		must(t, unix.Setfsuid(0))
	}
	must(t, os.Chmod(".", 0o755))
	must(t, os.Chmod(RevocationFile, 0o600))
	wantRevokedForNobody(false)
	must(t, os.Chown(RevocationFile, nobody, nobody))
	wantRevokedForNobody(true)
	if logs.Len() != 1 {
		t.Errorf("the log has %v", logs.All())
	}
}
