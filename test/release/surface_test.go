//go:build system

package release

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/kedge-opt/kedge"

// tool returns the path of a development tool, and installs it if need be.
func tool(t *testing.T, name string) string {
	path := filepath.Join(Checkout(t), "tools", "bin", name)
	if _, err := os.Stat(path); err != nil {
		Run(t, "", filepath.Join(Checkout(t), "tools", "install"), name)
	}
	return path
}

func TestTheGoAPIIsOnlyAddedTo(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		apidiff, source := tool(t, "apidiff"), Source(t, commit)
		for _, path := range []string{module, module + "/proto/kedge/v1"} {
			released := filepath.Join(t.TempDir(), "api")
			Run(t, source, apidiff, "-w", released, path)
			if broken := Run(t, Checkout(t), apidiff, "-incompatible", released, path); broken != "" {
				t.Errorf("%s:\n%s", path, broken)
			}
		}
	})
}

func TestTheContractIsOnlyAddedTo(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		Run(t, filepath.Join(Checkout(t), "proto"), tool(t, "buf"), "breaking", "--against", filepath.Join(Source(t, commit), "proto"))
	})
}

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+) +[A-Z]`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:-\w, |    )(--[a-z0-9-]+) `)
)

func TestCommandsAndFlagsAreOnlyAddedTo(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		released, today := versions(t, commit)
		flags := 0
		var visit func(path ...string)
		visit = func(path ...string) {
			args := append(slices.Clip(path), "--help")
			was, is := released.run("", args...), today.run("", args...)
			// The description above the usage may hold anything.
			_, was, found := strings.Cut(was, "Usage:\n  "+strings.Join(append([]string{"kedge"}, path...), " "))
			if !found {
				t.Fatalf("the release has no command %s", path)
			}
			for _, flag := range flagLine.FindAllStringSubmatch(was, -1) {
				if flags++; !strings.Contains(is, flag[0]) {
					t.Errorf("kedge %s has lost %s", path, flag[1])
				}
			}
			for _, child := range commandLine.FindAllStringSubmatch(was, -1) {
				visit(append(slices.Clip(path), child[1])...)
			}
		}
		visit()
		if flags < 200 {
			t.Errorf("only %d flags were found in the release's help", flags)
		}
	})
}

func TestExitCodesAreKept(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		released, today := versions(t, commit)
		sites := sensingSites(t)
		for flags, want := range map[string]int{
			"--lambda 0.1":                  0,
			"--lamda 0.1":                   2,
			"--target none":                 2,
			"--lambda 0.001 --max-rounds 2": 3,
			"--lambda 0.1 --method pg-extra --step 1000": 1,
		} {
			for _, k := range []kedge{released, today} {
				if o := k.try(t.TempDir(), slices.Concat([]string{"fit"}, sites, strings.Fields(flags))...); o.code != want {
					t.Errorf("%s: %s exits with %d, want %d: %s", flags, k.path, o.code, want, o.stderr)
				}
			}
		}
	})
}
