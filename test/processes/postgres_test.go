//go:build system && linux

package processes

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

const databasePassword = "correct-horse-7"

// postgres is a server of Debian's on loopback, with a directory of its own.
type postgres struct {
	t                 *testing.T
	bin, dir, address string
	// owner is nil unless the tests run as root, as which the server refuses to.
	owner *syscall.Credential
}

func newPostgres(t *testing.T) *postgres {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	if len(found) == 0 {
		t.Fatal("this test needs Debian's package postgresql")
	}
	dir, err := os.MkdirTemp("", "kedge-postgres") //nolint:usetesting // the server's user cannot enter the test's own
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	p := &postgres{t: t, bin: found[len(found)-1], dir: dir, address: freeAddress(t)}
	if os.Geteuid() == 0 {
		account, err := user.Lookup("postgres")
		check(t, err)
		uid, _ := strconv.Atoi(account.Uid)
		gid, _ := strconv.Atoi(account.Gid)
		check(t, os.Chown(dir, uid, gid))
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	check(t, os.WriteFile(filepath.Join(dir, "password"), []byte(databasePassword), 0o644))
	check(t, p.run("initdb", "--pgdata=data", "--username=site", "--pwfile=password", "--auth=scram-sha-256",
		"--encoding=UTF8", "--no-locale", "--no-sync"))
	t.Cleanup(func() { _ = p.stop() }) // it may have been stopped already
	p.start()
	return p
}

func (p *postgres) run(program string, args ...string) error {
	cmd := exec.Command(filepath.Join(p.bin, program), args...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s%s", program, err, output, read(p.dir, "log"))
	}
	return nil
}

// start gives the server settings that would change how values are written.
func (p *postgres) start() {
	host, port, _ := net.SplitHostPort(p.address)
	settings := []string{"listen_addresses=" + host, "port=" + port, "unix_socket_directories=", "fsync=off",
		"DateStyle=German", "TimeZone=Asia/Kolkata", "extra_float_digits=-3"}
	check(p.t, p.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--options=-c "+strings.Join(settings, " -c ")))
}

func (p *postgres) stop() error { return p.run("pg_ctl", "stop", "--pgdata=data", "--mode=fast") }

func (p *postgres) url() string {
	return "postgres://site:" + databasePassword + "@" + p.address + "/postgres"
}

// exec runs statements as the hospital's own staff would.
func (p *postgres) exec(t *testing.T, sql string) {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), p.url())
	check(t, err)
	defer conn.Close(t.Context())
	check(t, conn.Exec(t.Context(), sql).Close())
}

// load makes a table of a CSV file of numbers, with their line as the column line.
func (p *postgres) load(t *testing.T, table, csv string) (columns string) {
	t.Helper()
	lines := strings.Fields(csv)
	columns = lines[0]
	p.exec(t, fmt.Sprintf("CREATE TABLE %s (line serial, %s float8); INSERT INTO %[1]s (%[3]s) VALUES (%[4]s)",
		table, strings.ReplaceAll(columns, ",", " float8,"), columns, strings.Join(lines[1:], "),(")))
	return columns
}
