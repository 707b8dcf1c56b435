//go:build system && linux

package containers

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const exampleContainers = 21

// clone copies the repository for an owner, and returns its project and the address of its page.
func clone(t *testing.T, owner int, env ...string) (*project, string) {
	dir := t.TempDir()
	for _, reachable := range []string{dir, filepath.Dir(dir)} {
		check(t, os.Chmod(reachable, 0o755))
	}
	run(t, "sh", "-c", `tar -c -C "$1" --exclude=./.git --exclude=./out --exclude=./dist --exclude=./tools . | tar -x -C "$2"`, "sh", repository, dir)
	run(t, "chown", "-R", fmt.Sprintf("%d:%[1]d", owner), dir)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	return newProject(t, dir, append(env, "KEDGE_BASE_IMAGE="+baseImage, fmt.Sprintf("KEDGE_IMAGE=%s:owner-%d", prefix, owner),
		fmt.Sprint("KEDGE_PAGE_PORT=", listener.Addr().(*net.TCPAddr).Port))...), listener.Addr().String()
}

// wantModelOfFit compares the containers' results with those of one process.
func wantModelOfFit(t *testing.T, p *project, method string) {
	t.Helper()
	sites, _ := filepath.Glob(filepath.Join(p.dir, "examples/sensing/site-*.csv"))
	model := filepath.Join(t.TempDir(), "model.json")
	run(t, kedge, append([]string{"fit", "--graph=band", "--method=" + method, "--target=y", "--lambda=0.0025",
		"--no-intercept", "--no-standardize", "--transport=memory", "--out=" + model}, sites...)...)
	if got, want := read(t, p.dir, "out/model.json"), read(t, model); got != want {
		t.Errorf("the containers' model is\n%s\nand that of fit is\n%s", got, want)
	}
	if !strings.Contains(read(t, p.dir, "out/report.html"), "</html>") {
		t.Error("the report is not whole")
	}
}

func TestExampleInRootsClone(t *testing.T) {
	p, page := clone(t, 0)
	var log string
	ended := make(chan error, 1)
	go func() {
		var err error
		log, err = p.try("up", "--no-color")
		ended <- err
	}()
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	await(t, "the live page", func() bool {
		if len(ended) > 0 {
			t.Fatalf("the live page never answered: %v", <-ended)
		}
		response, err := client.Get("http://" + page)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	lead := p.container("coordinator")
	status := read(t, fmt.Sprintf("/proc/%d/status", p.pid(lead)))
	if !regexp.MustCompile(`(?s)Uid:(\t65532){4}\n.*CapPrm:\t0+\nCapEff:\t0+\n`).MatchString(status) {
		t.Errorf("the coordinator has kept some of root's rights:\n%s", status)
	}
	if published := run(t, "docker", "port", lead); published != "8080/tcp -> "+page {
		t.Errorf("published: %s", published)
	}
	check(t, <-ended)
	p.wantAllSucceeded(exampleContainers)
	wantModelOfFit(t, p, "adaptive")

	// Compose adds a line for each container's exit.
	_, log, _ = strings.Cut(log, "Attaching to")
	if lines := strings.Count(log, "\n"); lines > exampleContainers+50 || !strings.Contains(log, "converged") || strings.Contains(log, "WARN") {
		t.Errorf("want a short and calm log with the verdict; it has %d lines:\n%s", lines, log)
	}
	agent := p.container("agent-7")
	if files := p.visibleFiles(agent); !slices.Equal(files, []string{"data/site-07.csv", "handover", "kedge"}) {
		t.Errorf("agent 7 sees %v", files)
	}
	if got := p.inspect("{{.Config.User}}{{range .Mounts}} writable={{.RW}}{{end}}", agent); got != "65532:65532 writable=false" {
		t.Errorf("agent 7 runs with %s", got)
	}

	check(t, os.Remove(filepath.Join(p.dir, "out/model.json")))
	p.compose("up", "--exit-code-from", "coordinator")
	p.wantAllSucceeded(exampleContainers)
	wantModelOfFit(t, p, "adaptive")
}

func TestExampleInUsersCloneWithAnotherMethod(t *testing.T) {
	const owner = 4321
	p, _ := clone(t, owner, "KEDGE_METHOD=auto")
	p.compose("up", "--exit-code-from", "coordinator")
	p.wantAllSucceeded(exampleContainers)
	wantModelOfFit(t, p, "auto")

	p.env = append(p.env, "KEDGE_METHOD=async")
	p.compose("up", "--exit-code-from", "coordinator")
	p.wantAllSucceeded(exampleContainers)
	if model := read(t, p.dir, "out/model.json"); !strings.Contains(model, `"method": "async"`) || !strings.Contains(model, `"converged": true`) {
		t.Errorf("async has certified no model:\n%s", model)
	}
	_, err := output(func(cmd *exec.Cmd) {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner, Gid: owner}}
	}, "rm", "-r", filepath.Join(p.dir, "out"))
	check(t, err)
}
