package deploy

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestANewPolicyChangesWhatMakesASiteRestart(t *testing.T) {
	for file, target := range map[string]Target{"docker-compose.yml": compose, "agent-a.yaml": kubernetes} {
		inventory := beside(t, "inventory.yaml", minimal+"- {id: a, data: a.csv, stay: true, policy: p.yaml}\n", "a.csv", "x,y\n")
		dir := t.TempDir()
		definition := func(policy string) string {
			check(t, save(filepath.Join(filepath.Dir(inventory), "p.yaml"), 0o644, []byte("version: 1\n"+policy)))
			check(t, target.Write(inventory, dir))
			parts := strings.Split(read(t, dir, file), "\n  template:\n") // of a manifest, only the pod's part counts
			return parts[len(parts)-1]
		}
		if before := definition(""); definition("") != before || definition("min-rows: 50\n") == before {
			t.Errorf("%s does not follow the policy:\n%s", file, before)
		}
	}
}

func TestOnlyAPodWithALowPortGetsTheSysctl(t *testing.T) {
	const sysctl = `sysctls: [{name: net.ipv4.ip_unprivileged_port_start, value: "0"}]`
	for coordinator, want := range map[string]bool{"address: 'hub:443'": true, "page: 80": true, "page: 8080": false} {
		dir := deployed(t, kubernetes, beside(t, "inventory.yaml", strings.Replace(oneSite, "address: 'hub:7400'", coordinator, 1)))
		if strings.Contains(read(t, dir, "coordinator.yaml"), sysctl) != want || strings.Contains(read(t, dir, "agent-a.yaml"), sysctl) {
			t.Errorf("with %s the wrong pods have the sysctl", coordinator)
		}
	}
}
