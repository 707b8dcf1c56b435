//go:build system

// Package clients_test installs the Python and R packages outside the checkout, and runs their own tests beside a real hub.
package clients_test

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/generate"
)

// python is Debian's, which sees Debian's packages.
const python = "/usr/bin/python3"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shell runs commands in a directory of their own, with some more variables.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func (s shell) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), program, args...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), s.env...)
	return cmd
}

// run returns the output of a command that must succeed.
func (s shell) run(program string, args ...string) string {
	s.t.Helper()
	output, err := s.command(program, args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

// start runs a daemon until the test ends, and returns once it has logged the words.
func (s shell) start(words, program string, args ...string) {
	s.t.Helper()
	cmd := s.command(program, args...)
	log, err := cmd.StderrPipe()
	check(s.t, err)
	check(s.t, cmd.Start())
	s.t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	lines, seen := bufio.NewScanner(log), ""
	for !strings.Contains(seen, words) {
		if !lines.Scan() {
			s.t.Fatalf("%s %q ended:\n%s", program, args, seen)
		}
		seen += lines.Text() + "\n"
	}
	go func() {
		for lines.Scan() { // a full pipe would stall the daemon
		}
	}()
}

func contains(t *testing.T, text, fragment string) {
	t.Helper()
	if !strings.Contains(text, fragment) {
		t.Errorf("%q is not in:\n%s", fragment, text)
	}
}

// startHub serves two sites under TLS, and returns the variables by which the clients' tests find them.
func startHub(s shell, kedge string) []string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(s.t, err)
	address := listener.Addr().String()
	check(s.t, listener.Close())
	s.run(kedge, "certs", "init", "--sites", "0,1", "--analysts", "ada", "--out", "certs")
	s.start(address, kedge, "serve", "--listen", address, "--state-dir", "state", "--agents", "2", "--tls", "certs/coordinator")
	data := generate.Regression{Loss: "logistic", Agents: 2, Rows: 300, Columns: 3, Seed: 1}.Data()
	for i, rows := range data.Sites {
		id := fmt.Sprint(i)
		check(s.t, generate.WriteCSV(filepath.Join(s.dir, id+".csv"), data.Columns, generate.Each(rows)))
		s.start("", kedge, "agent", "--id", id, "--data", id+".csv", "--coordinator", address, "--tls", "certs/agent-"+id, "--stay")
	}
	return []string{"STUDY_HUB=" + address, "STUDY_DIR=" + s.dir, "PYTHONDONTWRITEBYTECODE=1"}
}

func TestClients(t *testing.T) {
	root, err := filepath.Abs("../..")
	check(t, err)
	s := shell{t: t, dir: t.TempDir()}
	wheel := strings.TrimSpace(s.run(filepath.Join(root, "tools", "wheel"), s.dir))
	s.run("unzip", "-qj", wheel, "kedge/bin/kedge", "-d", "bin")
	bin := filepath.Join(s.dir, "bin")
	study := startHub(s, filepath.Join(bin, "kedge"))

	// installPython returns a command that runs the package's tests on what pip makes of the source.
	installPython := func(t *testing.T, source string) func(args ...string) string {
		s := shell{t, t.TempDir(), study}
		s.run(python, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
		own := filepath.Join(s.dir, "venv", "bin")
		s.run(own+"/python", "-m", "pip", "install", "--no-index", "--no-cache-dir", source)
		s.env = append(s.env, "PATH="+own) // which has neither Go nor another kedge
		contains(t, s.run(own+"/kedge", "--version"), "kedge version")
		return func(args ...string) string {
			pytest := []string{"-m", "pytest", "-q", "-p", "no:cacheprovider", root + "/clients/python/tests"}
			return s.run(own+"/python", append(pytest, args...)...)
		}
	}
	withProgram := append([]string{"PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH")}, study...)

	t.Run("Python from a wheel", func(t *testing.T) {
		t.Parallel()
		if output := installPython(t, wheel)(); strings.Contains(output, "skipped") {
			t.Error(output)
		}
	})
	t.Run("Python from git", func(t *testing.T) {
		t.Parallel()
		contains(t, installPython(t, "git+file://"+root+"#subdirectory=clients/python")("-k", "hub or logistic"), "2 passed")
	})
	t.Run("R from a package", func(t *testing.T) {
		t.Parallel()
		s := shell{t, t.TempDir(), withProgram}
		s.run("R", "CMD", "build", root+"/clients/r")
		built, _ := filepath.Glob(filepath.Join(s.dir, "kedge_*.tar.gz"))
		// The check would otherwise ask CRAN whether any dependency depends on this package in turn.
		check(t, os.MkdirAll(filepath.Join(s.dir, "src", "contrib"), 0o755))
		check(t, os.WriteFile(filepath.Join(s.dir, "src", "contrib", "PACKAGES"), nil, 0o644))
		check(t, os.WriteFile(filepath.Join(s.dir, "profile"), fmt.Appendf(nil, "options(repos = c(CRAN = %q))\n", "file://"+s.dir), 0o644))
		s.env = append(s.env, "R_PROFILE_USER="+filepath.Join(s.dir, "profile"))
		contains(t, s.run("R", append([]string{"CMD", "check", "--no-manual"}, built...)...), "Status: OK")
		contains(t, s.run("cat", "kedge.Rcheck/tests/testthat.Rout"), "FAIL 0 | WARN 0 | SKIP 0")
	})
	t.Run("R from git", func(t *testing.T) {
		t.Parallel()
		dir := t.TempDir()
		s := shell{t, dir, append([]string{"R_LIBS=" + dir}, withProgram...)}
		const install = `remotes::install_git(%q, subdir = "clients/r", dependencies = FALSE, upgrade = "never")`
		s.run("Rscript", "-e", fmt.Sprintf(install, "file://"+root))
		s.run("cp", "-r", root+"/clients/r/tests/testthat", "tests")
		const tests = `testthat::test_dir("tests", "study", "check", package = "kedge", load_package = "installed")`
		contains(t, s.run("Rscript", "-e", tests), "FAIL 0 | WARN 0 | SKIP 0")
	})
}
