package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

func TestEachMachineGetsItsOwnBundleAndEscapedFlags(t *testing.T) {
	dir := deployed(t, systemd, fixture)
	awkward := site{id: awkwardID}.name()
	for name, c := range map[string]struct {
		who   pki.Identity
		files int
		lines []string
	}{
		coordinatorName: {pki.Coordinator(), 5, []string{
			`--listen=:443 `, `"--target=cost in $$ (100%%)"`, `"--drop=\"a,b\",c"`, `--max-rounds=500`, `--http=127.0.0.1:8080`,
			"AmbientCapabilities=CAP_NET_BIND_SERVICE", "Restart=on-failure\nRestartPreventExitStatus=2 3"}},
		"agent-007": {pki.Agent("007"), 4, []string{
			"' /srv/rows.csv\n", "StartLimitIntervalSec=0", "--crl=/etc/kedge/agent-007/ca.crl",
			`--id=007 `, `--advertise=one.example.org:7000`, `"--coordinator=[2001:db8::1]:443"`, `"--delimiter=;"`, `--patience=1h`}},
		awkward: {pki.Agent(awkwardID), 4, []string{
			`"--id=$$(HOME) $${HOME} %%h \"é\" <\\&> #"`, `"--data=/srv/$$HOME: %%h/\"new\" rows.csv"`}},
	} {
		bundle, err := pki.Load(filepath.Join(dir, name))
		check(t, err)
		files, _ := os.ReadDir(filepath.Join(dir, name))
		key, err := os.Stat(filepath.Join(dir, name, pki.KeyFile))
		check(t, err)
		if bundle.Identity != c.who || len(files) != c.files || key.Mode() != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has the bundle of %s, a key of mode %v, and %v", name, bundle.Identity, key.Mode(), files)
		}
		unit := read(t, dir, name, "kedge-"+name+".service")
		for _, line := range c.lines {
			if !strings.Contains(unit, line) {
				t.Errorf("%s is missing from\n%s", line, unit)
			}
		}
	}
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	analyze, err := exec.LookPath("systemd-analyze")
	if err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	units, _ := filepath.Glob(filepath.Join(deployed(t, systemd, fixture), "*", "*.service"))
	for _, unit := range units { // verify wants the program to exist
		check(t, save(unit, 0o644, []byte(strings.Replace(read(t, unit), "/usr/local/bin/kedge", analyze, 1))))
	}
	// An unknown key or a bad value is only a warning, so any word about our units counts.
	out, err := exec.CommandContext(t.Context(), analyze, append([]string{"verify", "--man=no"}, units...)...).CombinedOutput()
	if len(units) != 6 || err != nil || strings.Contains(string(out), "kedge-") {
		t.Errorf("%d units: %v\n%s", len(units), err, out)
	}
}
