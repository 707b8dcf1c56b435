//go:build system && linux

package containers

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAHubUnderComposeObeysAPolicyThatIsDeployedAgain(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	dir := t.TempDir()
	inventory := filepath.Join(dir, "inventory.yaml")
	text := fmt.Sprintf("version: 1\nimage: %s\ncoordinator: {address: ':%d'}\nhub: {analysts: [ada]}\n"+
		"sites: [{id: a, data: rows.csv, policy: policy.yaml}]\n",
		image, listener.Addr().(*net.TCPAddr).Port)
	check(t, errors.Join(
		os.WriteFile(filepath.Join(dir, "rows.csv"), []byte("x,y\n1,2\n2,5\n3,5\n"), 0o644),
		os.WriteFile(inventory, []byte(text), 0o644)))
	p := newProject(t, filepath.Join(dir, "network"))
	fitUnder := func(policy string) error {
		check(t, os.WriteFile(filepath.Join(dir, "policy.yaml"), []byte("version: 1\n"+policy), 0o644))
		run(t, kedge, "deploy", "compose", inventory, "--out", p.dir)
		p.compose("up", "--detach")
		await(t, "the hub", func() bool { return strings.Contains(p.log(p.container("coordinator")), "listening") })
		_, err := output(nil, kedge, "fit", "--hub", listener.Addr().String(), "--tls", filepath.Join(p.dir, "certs", "analyst-ada"),
			"--lambda=0", "--patience=1m", "--out=")
		return err
	}
	check(t, fitUnder("min-rows: 3\n"))
	if err := fitUnder("min-rows: 50\n"); !strings.Contains(fmt.Sprint(err), "policy (min-rows)") {
		t.Errorf("under the tighter policy the job gives %v", err)
	}
}
