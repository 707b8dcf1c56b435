//go:build system && linux

package containers

import (
	"archive/tar"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// project is the Compose file in a directory, under a name of its own.
type project struct {
	t         *testing.T
	name, dir string
	env       []string
}

func newProject(t *testing.T, dir string, env ...string) *project {
	p := &project{t, prefix + "-" + strings.ToLower(rand.Text()[:4]), dir, env}
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := p.try("logs", "--no-color", "--tail=20")
			t.Log(log)
		}
		if _, err := p.try("down", "--timeout=0"); err != nil {
			t.Error(err)
		}
	})
	return p
}

func (p *project) try(args ...string) (string, error) {
	words := slices.Concat(strings.Fields(*composeCommand), []string{"--project-name", p.name}, args)
	return output(func(cmd *exec.Cmd) { cmd.Dir, cmd.Env = p.dir, append(os.Environ(), p.env...) }, words[0], words[1:]...)
}

func (p *project) compose(args ...string) string {
	p.t.Helper()
	out, err := p.try(args...)
	check(p.t, err)
	return out
}

// containers returns the ids of the project's containers that pass the filters.
func (p *project) containers(filters ...string) []string {
	args := []string{"ps", "--all", "--quiet", "--filter=label=com.docker.compose.project=" + p.name}
	return strings.Fields(run(p.t, "docker", append(args, filters...)...))
}

func (p *project) container(service string) string {
	p.t.Helper()
	ids := p.containers("--filter=label=com.docker.compose.service=" + service)
	if len(ids) != 1 {
		p.t.Fatalf("%s has the containers %v", service, ids)
	}
	return ids[0]
}

// inspect returns a line for each container.
func (p *project) inspect(format string, ids ...string) string {
	return run(p.t, "docker", append([]string{"inspect", "--format", format}, ids...)...)
}

// pid is 0 while a container is not running.
func (p *project) pid(id string) int {
	pid, err := strconv.Atoi(p.inspect("{{.State.Pid}}", id))
	check(p.t, err)
	return pid
}

func (p *project) log(id string) string {
	out, err := output(func(cmd *exec.Cmd) { cmd.Stderr = cmd.Stdout }, "docker", "logs", id)
	check(p.t, err)
	return out
}

func (p *project) wantAllSucceeded(count int) {
	p.t.Helper()
	states := p.inspect("{{.Name}} {{.State.Status}} {{.State.ExitCode}};", p.containers()...)
	if strings.Count(states, " exited 0;") != count {
		p.t.Fatalf("want %d containers that exited with 0:\n%s", count, states)
	}
}

// visibleFiles lists what a container sees, its mounts included, less what Docker adds.
func (p *project) visibleFiles(id string) (names []string) {
	var archive strings.Builder
	_, err := output(func(cmd *exec.Cmd) { cmd.Stdout = &archive }, "docker", "cp", id+":/", "-")
	check(p.t, err)
	for files := tar.NewReader(strings.NewReader(archive.String())); ; {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			slices.Sort(names)
			return names
		}
		check(p.t, err)
		name := strings.TrimLeft(header.Name, "./")
		if top, _, _ := strings.Cut(name, "/"); header.Typeflag == tar.TypeReg && !slices.Contains([]string{"dockerenv", "etc", "dev"}, top) {
			names = append(names, name)
		}
	}
}
