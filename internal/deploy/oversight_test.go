package deploy

import (
	"path/filepath"
	"strings"
	"testing"
)

const stayingFixture = "testdata/inventory-v1-staying.yaml"

func wantLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(text, line) {
			t.Errorf("%s is missing from\n%s", line, text)
		}
	}
}

func TestAMachineThatStaysGetsItsPolicyAndAPlaceForItsRecords(t *testing.T) {
	dir := deployed(t, systemd, stayingFixture)
	wantLines(t, read(t, dir, "agent-a", policyFile), read(t, "testdata", policyFile))
	wantLines(t, read(t, dir, "agent-a", "kedge-agent-a.service"),
		" --stay ", " --policy=${CREDENTIALS_DIRECTORY}/policy.yaml ", "LoadCredential=policy.yaml:/etc/kedge/agent-a/policy.yaml",
		"--audit=/var/lib/kedge/agent-a/audit.jsonl", "--models=/var/lib/kedge/agent-a/models")
	other := read(t, dir, "agent-b", "kedge-agent-b.service")
	wantLines(t, other, `"--audit=/var/log/100%% $$kedge/left.jsonl"`, `ReadWritePaths="-/var/log/100%% $kedge"`,
		"--models=/var/lib/kedge/agent-b/fits")
	wantLines(t, read(t, dir, "coordinator", "kedge-coordinator.service"), "--min-sites=2")
	if strings.Contains(other, "--stay") || strings.Contains(other, "policy") {
		t.Errorf("site b stays, or has a policy:\n%s", other)
	}
}

func TestAContainerThatStaysMountsItsOwnPolicyAndRecords(t *testing.T) {
	inventory := strings.ReplaceAll(read(t, stayingFixture), "/srv/", "")
	dir := deployed(t, compose, beside(t, "inventory.yaml", inventory, "rows.csv", "x,y\n", policyFile, "version: 1\n"))
	wantLines(t, read(t, dir, "docker-compose.yml"), "restart: unless-stopped", `"--policy=/job/policy.yaml"`, `"--audit=/out/left.jsonl"`,
		`source: "./policies/agent-a", target: /job, read_only: true`, `source: "./records/agent-b", target: /out`)
	if all := services(t, dir); len(all) != 3 || !exists(filepath.Join(dir, "records", "agent-b")) || read(t, dir, "policies", "agent-a", policyFile) == "" {
		t.Errorf("the services are %v", all)
	}
}

func TestAFaultyPolicyOrPlaceIsRefused(t *testing.T) {
	for keys, want := range map[string]string{
		"policy: p.yaml":      `unknown key "min-row"`,
		"policy: absent.yaml": "give a policy on this machine",
		"stay: sometimes":     "stay is true",
		"audit: ../audit":     "no place for",
		"models: /":           "no place for",
		"models: state":       "no place for",
	} {
		inventory := beside(t, "inventory.yaml", minimal+"- {id: a, data: /a.csv, "+keys+"}\n", "p.yaml", "version: 1\nmin-row: 3\n")
		if err := systemd.Write(inventory, t.TempDir()); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "line 4") {
			t.Errorf("%s gives %v", keys, err)
		}
	}
}
