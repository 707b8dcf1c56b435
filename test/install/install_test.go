//go:build system

// Package install_test installs kedge outside the checkout, in each way that the docs offer.
package install_test

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

var targets = flag.String("targets", "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64",
	"the OS/ARCH pairs to release, set apart by spaces")

const version = "v0.0.0-test"

var programs = []string{"kedge", "agent", "coordinator"}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return content
}

// run returns the standard output of a command that must succeed.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", program, args, err, out, &stderr)
	}
	return string(out)
}

func contains(t *testing.T, text, fragment string) {
	t.Helper()
	if !strings.Contains(text, fragment) {
		t.Errorf("%q is not in:\n%s", fragment, text)
	}
}

func checkout(t *testing.T) string {
	root, err := filepath.Abs("../..")
	check(t, err)
	return root
}

// try runs the programs in bin from an empty directory.
func try(t *testing.T, bin, version string) {
	dir, kedge := t.TempDir(), filepath.Join(bin, "kedge")
	for _, program := range programs {
		contains(t, run(t, dir, filepath.Join(bin, program), "--version"), program+" version "+version+"\n")
	}
	contains(t, run(t, dir, kedge, "demo"), "10 of the signal's 10")
	check(t, os.WriteFile(filepath.Join(dir, "rows.csv"), []byte("x,y\n-1,3\n1,7\n1,7\n-1,3\n"), 0o600))
	summary := run(t, dir, kedge, "fit", "rows.csv", "--agents", "2", "--lambda", "0.5", "--report", "report.html")
	contains(t, strings.Join(strings.Fields(summary), " "), "x 1.5 (intercept) 5 ")
	contains(t, string(read(t, dir, "report.html")), "</html>")
}

func TestReleaseArchives(t *testing.T) {
	dist := t.TempDir()
	t.Setenv("DIST", dist)
	run(t, dist, filepath.Join(checkout(t), "tools", "release"), append([]string{version}, strings.Fields(*targets)...)...)
	checksums := string(read(t, dist, "kedge-"+version+"-checksums.txt"))

	wheels, err := filepath.Glob(filepath.Join(dist, "kedge-0.0.0+test-py3-none-*.whl"))
	if err != nil || len(wheels) != len(strings.Fields(*targets)) {
		t.Errorf("the wheels are %q, %v", wheels, err)
	}
	for _, wheel := range wheels {
		contains(t, checksums, fmt.Sprintf("%x  %s\n", sha256.Sum256(read(t, wheel)), filepath.Base(wheel)))
		program := "kedge/bin/kedge\n"
		if strings.Contains(filepath.Base(wheel), "-win_") {
			program = "kedge/bin/kedge.exe\n"
		}
		contains(t, run(t, dist, "unzip", "-Z1", wheel), program)
	}

	for target := range strings.FieldsSeq(*targets) {
		system, arch, _ := strings.Cut(target, "/")
		name := fmt.Sprintf("kedge-%s-%s-%s", version, system, arch)
		archive, unpacker, option, suffix := name+".tar.gz", "tar", "-xzf", ""
		if system == "windows" {
			archive, unpacker, option, suffix = name+".zip", "unzip", "-q", ".exe"
		}
		contains(t, checksums, fmt.Sprintf("%x  %s\n", sha256.Sum256(read(t, dist, archive)), archive))
		run(t, dist, unpacker, option, archive)
		contains(t, string(read(t, dist, name, "LICENSE")), "Apache License")
		contains(t, string(read(t, dist, name, "README.md")), "kedge")
		for _, program := range programs {
			info, err := buildinfo.ReadFile(filepath.Join(dist, name, program+suffix))
			check(t, err)
			for _, setting := range []string{"GOOS=" + system, "GOARCH=" + arch, "CGO_ENABLED=0", "-trimpath=true"} {
				contains(t, info.String(), setting)
			}
		}
		if system == runtime.GOOS && arch == runtime.GOARCH {
			try(t, filepath.Join(dist, name), version)
		}
	}
}

// clone returns a copy of what is committed. Builds there share their cache with the release.
func clone(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "kedge")
	run(t, ".", "git", "clone", "--quiet", "file://"+filepath.ToSlash(checkout(t)), dir)
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -trimpath")
	return dir
}

func TestInstallFromGit(t *testing.T) {
	const tag = "v1.999.0"
	source, bin := clone(t), t.TempDir()
	run(t, source, "git", "tag", tag)
	t.Setenv("GOBIN", bin)
	run(t, source, "go", "install", "-buildvcs=auto", "./cmd/...")
	commit := run(t, source, "git", "rev-parse", "HEAD")[:12]
	check(t, os.RemoveAll(source))
	try(t, bin, tag+"+"+commit)
}

func TestOutsideModule(t *testing.T) {
	source, dir := clone(t), t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "main.go"), read(t, "testdata", "main.go"), 0o600))
	run(t, dir, "go", "mod", "init", "example.org/study")
	run(t, dir, "go", "mod", "edit", "-replace", "github.com/kedge-opt/kedge="+source)
	run(t, dir, "go", "get", "github.com/kedge-opt/kedge@v0.0.0")
	contains(t, run(t, dir, "go", "run", "."), "21.000\n")
}
