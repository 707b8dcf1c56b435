//go:build system && linux

package containers

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/generate"
)

// debianRoot returns the archive of a Debian root with systemd. debootstrap builds it once, for the
// host's release and from the host's own package source, and it is kept between runs.
func debianRoot(t *testing.T) string {
	release := run(t, "sh", "-c", `. /etc/os-release && echo "$VERSION_CODENAME"`)
	cache, err := os.UserCacheDir()
	check(t, err)
	archive := filepath.Join(cache, "kedge", "systemd-"+release+".tar")
	if _, err := os.Stat(archive); err == nil {
		return archive
	}
	sources := strings.Fields(run(t, "apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Release: "+release))
	if len(sources) == 0 {
		t.Fatalf("apt knows no source of Debian %s; run apt-get update", release)
	}
	root := t.TempDir()
	// Its mounts and its children must not outlive it, even if it is killed.
	run(t, "unshare", "--mount", "--pid", "--kill-child", "debootstrap", "--variant=minbase", "--include=systemd", release, root, sources[0])
	check(t, os.MkdirAll(filepath.Dir(archive), 0o755))
	run(t, "tar", "--create", "--file", archive+".part", "--directory", root,
		"--exclude=./var/cache/apt", "--exclude=./var/lib/apt", "--exclude=./usr/share/doc", "--exclude=./usr/share/locale", ".")
	check(t, os.Rename(archive+".part", archive))
	return archive
}

// machine is a container with systemd as its first process, and no network but loopback.
type machine struct {
	t         *testing.T
	name, dir string
}

// boot shows the machine dir as /host.
func boot(t *testing.T, dir string) machine {
	m := machine{t, prefix + "-systemd", dir}
	run(t, "docker", "import", debianRoot(t), prefix+":systemd")
	// Docker mounts the control groups read-only. Without that mount systemd makes its own, of the container's groups.
	run(t, "docker", "run", "--detach", "--name", m.name, "--network=none", "--cgroupns=private", "--cap-add=SYS_ADMIN",
		"--security-opt=apparmor=unconfined", "--env=container=docker", "--tmpfs=/run", "--tmpfs=/run/lock",
		"--volume", kedge+":/usr/local/bin/kedge:ro", "--volume", dir+":/host:ro", prefix+":systemd",
		"sh", "-c", "mount --make-rshared / && umount --recursive /sys/fs/cgroup && exec /lib/systemd/systemd")
	t.Cleanup(func() {
		if t.Failed() {
			journal, err := m.try("journalctl --lines=80")
			t.Log(journal, err)
		}
		run(t, "docker", "rm", "--force", m.name)
	})
	await(t, "systemd", func() bool {
		state, _ := m.try("systemctl is-system-running || true")
		return state == "running" || state == "degraded"
	})
	m.shell("useradd --system kedge")
	return m
}

func (m machine) try(script string) (string, error) {
	return output(nil, "docker", "exec", m.name, "sh", "-ec", script)
}

func (m machine) shell(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	check(m.t, err)
	return out
}

// install follows the instructions at the top of each unit, under a strict umask.
func (m machine) install(deployment string, names ...string) {
	script := "umask 077; cd /host/" + deployment
	for _, name := range names {
		unit := read(m.t, m.dir, deployment, name, "kedge-"+name+".service")
		for _, step := range regexp.MustCompile(`(?m)^#   (.*)$`).FindAllStringSubmatch(unit, -1)[1:] { // the user exists
			script += "\n" + step[1]
		}
	}
	m.shell(script)
}

func (m machine) awaitLog(name, words string) {
	m.t.Helper()
	await(m.t, name+" to log "+words, func() bool { return strings.Contains(m.shell("journalctl --unit=kedge-"+name), words) })
}

const systemdInventory = `version: 1
coordinator: {address: "localhost:443"}
job: {target: y, lambda: 0.05, start: start.csv}
sites:
  - {id: "0", data: /srv/rows-0.csv, listen: false, stay: true,
     policy: policy.yaml, audit: /var/log/kedge/audit.jsonl, models: /srv/new/models}
  - {id: "1", data: /tmp/rows-1.csv, address: "localhost:7401"}
  - {id: "2", data: /srv/closed/rows-2.csv, listen: false}
`

func TestTheUnitsRunAWholeJobUnderSystemd(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data := generate.Regression{Loss: "squared", Agents: 3, Rows: 90, Columns: 4, Seed: 1}.Data()
	var files []string
	for i, rows := range data.Sites {
		files = append(files, filepath.Join(dir, fmt.Sprintf("rows-%d.csv", i)))
		check(t, generate.WriteCSV(files[i], data.Columns, generate.Each(rows)))
	}
	start, inventory := filepath.Join(dir, "start.csv"), filepath.Join(dir, "inventory.yaml")
	check(t, errors.Join(
		os.WriteFile(start, []byte("0,0,0,0\n"+strings.Repeat("\n", 2<<20)), 0o644), // larger than a credential may be
		os.WriteFile(filepath.Join(dir, "policy.yaml"), []byte("version: 1\nmin-rows: 10\n"), 0o644),
		os.WriteFile(inventory, []byte(systemdInventory), 0o644)))
	run(t, kedge, "deploy", "systemd", inventory, "--out", filepath.Join(dir, "machines"))
	run(t, kedge, append([]string{"fit", "--target=y", "--lambda=0.05", "--start", start, "--out", filepath.Join(dir, "model.json")},
		files...)...)

	m := boot(t, dir)
	m.shell("install -m 644 /host/rows-0.csv /srv; install -m 644 /host/rows-1.csv /tmp")
	m.shell("mkdir -m 700 /srv/closed; install -m 644 /host/rows-2.csv /srv/closed")
	m.install("machines", "coordinator", "agent-0", "agent-1", "agent-2")
	m.awaitLog("agent-2", "permission denied")
	await(t, "the site with the closed directory to stop", func() bool {
		return m.shell("systemctl show --value --property=ActiveState kedge-agent-2") == "failed"
	})

	// The site that stays calls the relay during the job, and must then show the renewed certificate.
	run(t, kedge, "certs", "renew", "--out", filepath.Join(dir, "machines", "certs"), "--sites=0")
	m.shell("cp /host/machines/certs/agent-0/tls.crt /etc/kedge/agent-0; chmod 755 /srv/closed; systemctl start kedge-agent-2")
	m.awaitLog("agent-0", "kept the model")
	m.awaitLog("agent-0", "read the renewed certificate")
	m.shell("cmp /host/model.json /var/lib/kedge/coordinator/model.json; cmp /host/model.json /srv/new/models/*.json")
	await(t, "the audit's last line, and the end of the others", func() bool {
		_, err := m.try(`grep '"outcome":"finished"' /var/log/kedge/audit.jsonl; systemctl is-active kedge-agent-0
			for name in coordinator agent-1 agent-2; do test "$(systemctl is-active kedge-$name)" = inactive; done`)
		return err == nil
	})

	// Deploying again turns the same machines into a hub and its sites.
	check(t, os.WriteFile(inventory,
		[]byte(regexp.MustCompile(`job: .*`).ReplaceAllString(systemdInventory, "hub: {analysts: [ada]}")), 0o644))
	run(t, kedge, "deploy", "systemd", inventory, "--out", filepath.Join(dir, "machines"))
	m.shell("cp -r /host/machines/coordinator /host/machines/agent-* /etc/kedge; systemctl daemon-reload; " +
		"systemctl restart kedge-coordinator kedge-agent-0 kedge-agent-1 kedge-agent-2")
	m.shell("cd /root; kedge fit --hub=localhost:443 --tls=/host/machines/certs/analyst-ada --patience=1m --target=y --lambda=0.05 " +
		"--start=/host/start.csv; cmp model.json /host/model.json")
}
