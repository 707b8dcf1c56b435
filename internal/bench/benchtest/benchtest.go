// Package benchtest runs benchmark commands for tests.
package benchtest

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// A Run is a finished command.
type Run struct {
	t                   *testing.T
	Dir, Stdout, Stderr string
	Err                 error
}

// Try runs the command with an --out of its own.
func Try(t *testing.T, cmd *cobra.Command, args ...string) Run {
	var stdout, stderr strings.Builder
	dir := t.TempDir()
	cmd.SetArgs(append(args, "--out", dir))
	cmd.SetOut(&stdout)
	cmd.SetErr(&stderr)
	err := cmd.ExecuteContext(t.Context())
	return Run{t, dir, stdout.String(), stderr.String(), err}
}

// Must is Try for a command that has to succeed, and to write the page and these plots.
func Must(t *testing.T, cmd *cobra.Command, plots []string, args ...string) Run {
	t.Helper()
	r := Try(t, cmd, args...)
	if r.Err != nil {
		t.Fatal(r.Err)
	}
	names := []string{"index.html"}
	for _, plot := range plots {
		names = append(names, plot+".svg", plot+".png")
	}
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(r.Dir, name)); err != nil {
			t.Error(err)
		}
	}
	return r
}

// A Row maps the names of a CSV file's columns to cells.
type Row map[string]string

// Number is 0 for a cell that is none.
func (r Row) Number(column string) float64 {
	number, _ := strconv.ParseFloat(r[column], 64)
	return number
}

// CSV reads a file whose header must begin as given.
func (r Run) CSV(name, header string) (rows []Row) {
	r.t.Helper()
	text, err := os.ReadFile(filepath.Join(r.Dir, name))
	if err != nil || !strings.HasPrefix(string(text), header) {
		r.t.Fatalf("%s begins %.80q, want %q (error %v)", name, text, header, err)
	}
	lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		r.t.Fatal(err)
	}
	for _, line := range lines[1:] {
		row := Row{}
		for j, cell := range line {
			row[lines[0][j]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}
