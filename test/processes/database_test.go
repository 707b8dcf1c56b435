//go:build system && linux

package processes

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestDatabase(t *testing.T) {
	db := newPostgres(t)
	t.Run("types", db.testTypes)
	t.Run("refusals", db.testRefusals)
	t.Run("snapshot and memory", db.testSnapshotAndMemory)
	t.Run("abort", db.testAbort)
	t.Run("recovery", db.testRecovery)
	t.Run("staying site", db.testStayingSite)
}

func (p *postgres) source(t *testing.T, query string) dataset.Source {
	path := filepath.Join(t.TempDir(), "rows.sql")
	check(t, os.WriteFile(path, []byte(query), 0o600))
	source, err := dataset.Postgres(p.url(), path)
	check(t, err)
	return source
}

func (p *postgres) open(t *testing.T, query string, kind dataset.Kind) (*dataset.Reader, error) {
	r, err := p.source(t, query).Open()
	if err == nil {
		t.Cleanup(func() { r.Close() })
		r.SetKinds(slices.Repeat([]dataset.Kind{kind}, len(r.Columns())))
	}
	return r, err
}

func (p *postgres) testTypes(t *testing.T) {
	p.exec(t, "CREATE TYPE arm AS ENUM ('placebo', 'drug'); CREATE DOMAIN dose AS numeric")
	for value, want := range map[string]string{
		"-7::smallint": "-7", "9007199254740993": "9007199254740993", "12.50::dose": "12.5", "0.2::real": "0.2",
		"0.1::float8 + 0.2::float8": "0.30000000000000004", "'NaN'::numeric": "", "NULL::int": "", "true": "TRUE",
		"'drug'::arm": "drug", "'Zoë'::char(8)": "Zoë", "'ab'::bytea": "ab", "date '2019-09-27'": "2019-09-27",
		"timestamp '2019-09-27 14:30:00.5'": "2019-09-27 14:30:00.5", "timestamptz '2019-09-27 14:30+02'": "2019-09-27 12:30:00",
		"'00000000-0000-0000-0000-0000000000ff'::uuid": "0x000000000000000000000000000000ff",
	} {
		r, err := p.open(t, "SELECT "+value+" AS x;", dataset.Text)
		check(t, err)
		if !r.Next() || r.Row().Texts[0] != want || r.Single(0) != (value == "0.2::real") {
			t.Errorf("%s gives %q, %v; want %q", value, r.Row().Texts, r.Err(), want)
		}
		check(t, r.Close())
	}
	r, err := p.open(t, `SELECT '{}'::json AS doc, ARRAY[1] AS list, 2 AS "a, b"`, dataset.Number)
	check(t, err)
	r.ReadOn()
	if !r.Next() || len(r.Row().Faults) != 2 || r.Row().Faults[0].Flaw != dataset.Nested || r.Row().Numbers[2] != 2 {
		t.Errorf("got %v, %v", r.Row(), r.Err())
	}
}

func (p *postgres) testRefusals(t *testing.T) {
	p.exec(t, "CREATE TABLE kept AS SELECT 'Ada' AS name; CREATE SEQUENCE counter")
	for _, query := range []string{
		"DELETE FROM kept", "DELETE FROM kept RETURNING name", "SELECT nextval('counter')", "COMMIT; DELETE FROM kept; SELECT 1",
		"SELECT * FROM absent", "SELECT $1::int", "", "SELECT name::int FROM kept",
	} {
		r, err := p.open(t, query, dataset.Text)
		if err == nil && !r.Next() {
			err = r.Err()
		}
		bad, refused := errors.AsType[*dataset.Error](err)
		if !refused || !strings.Contains(bad.Redacted(), "--query") || strings.Contains(bad.Redacted(), "Ada") {
			t.Errorf("%q gives %v", query, err)
		}
	}
	r, err := p.open(t, "TABLE kept", dataset.Text)
	if check(t, err); !r.Next() {
		t.Errorf("the row is gone: %v", r.Err())
	}
}

func (p *postgres) testSnapshotAndMemory(t *testing.T) {
	const rows = 20_000 // of 2 KiB each
	p.exec(t, fmt.Sprintf("CREATE TABLE tall AS SELECT generate_series(1, %d) AS id", rows))
	r, err := p.open(t, "SELECT id, repeat('x', 2048) AS note FROM tall ORDER BY id DESC", dataset.Text)
	check(t, err)
	p.exec(t, "DELETE FROM tall WHERE id % 2 = 0")
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before, id := heap(), rows
	for ; r.Next() && r.Row().Numbers[0] == float64(id); id-- {
		if id == rows/2 && heap()-before > 4<<20 {
			t.Errorf("the reader holds %d bytes", heap()-before)
		}
	}
	if id != 0 || r.Err() != nil {
		t.Errorf("row %d is absent or out of place: %v", id, r.Err())
	}
}

func (p *postgres) testAbort(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := table.Load(ctx, p.source(t, "SELECT 1 AS x, 2 AS y FROM pg_sleep(3600)"), &kedgev1.TableSpec{}, 0, 0)
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the wait ended with %v", err)
	}
}

// startAgent starts site 0 on the database, with the password in its URL.
func (p *postgres) startAgent(n *network, url string, more ...string) *process {
	args := []string{"--id", "0", "--data", url, "--query", "rows.sql", "--coordinator", n.address, "--log-level", "debug"}
	n.agents[0] = start(n.t, n.dir, filepath.Join(programs, "agent"), slices.Concat(args, n.flagsOf("agent-0"), more)...)
	return n.agents[0]
}

func (p *postgres) testRecovery(t *testing.T) {
	n := newNetwork(t, longJob)
	n.stateDirs = true
	columns := p.load(t, "moved", read(n.dir, siteFile(0)))
	check(t, os.WriteFile(filepath.Join(n.dir, "rows.sql"), []byte("SELECT "+columns+" FROM moved ORDER BY y"), 0o600))
	n.startCoordinator("--checkpoint-every", "50")
	p.startAgent(n, p.url())
	n.startAgent(1)
	n.startAgent(2)
	n.awaitRounds(200)
	n.agents[0].kill()
	p.exec(t, "UPDATE moved SET y = y WHERE line % 3 = 0") // which stores these rows anew, after the others
	p.startAgent(n, p.url())
	n.wantAllToExit(0)
}

func (p *postgres) testStayingSite(t *testing.T) {
	n := newNetwork(t, crossValidation)
	columns := p.load(t, "visits", read(n.dir, siteFile(0)))
	check(t, os.WriteFile(filepath.Join(n.dir, "rows.sql"), []byte("SELECT "+columns+" FROM visits ORDER BY line"), 0o600))
	wrong := p.startAgent(n, strings.Replace(p.url(), "@", "-typo@", 1), "--stay")
	wrong.wantExit(2, "refused the login")
	check(t, p.stop())
	p.startAgent(n, p.url()).wantExit(2, "the database is down")

	site := p.startAgent(n, p.url(), "--stay", "--audit", "audit.jsonl")
	site.awaitLog("the database is down")
	seen := wrong.log() + read("/proc", fmt.Sprint(site.cmd.Process.Pid), "cmdline")
	runJob := func(code int, words ...string) {
		n.startCoordinator()
		n.startAgent(1)
		n.startAgent(2)
		n.coordinator.wantExit(code, words...)
		n.agents[1].wantExit(code)
		n.agents[2].wantExit(code)
		seen += n.coordinator.log()
	}
	runJob(2, "site 0", "the database is down")

	p.start()
	runJob(0)
	n.wantTheFilesOfFit("memory")

	p.exec(t, "DELETE FROM visits WHERE line > 20") // the night's load
	runJob(0)
	wantWords(t, read(n.dir, "model.json"), `"rows": 20,`)

	site.signal(syscall.SIGTERM)
	<-site.done
	seen += site.log() + read(n.dir, "audit.jsonl") + read(n.dir, "model.json")
	wantWords(t, seen, "postgres://site:xxx", "PGPASSFILE")
	if strings.Contains(seen, databasePassword) {
		t.Errorf("the password is in:\n%s", seen)
	}
}
