//go:build system && linux

package containers

import (
	"archive/tar"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// programs are what the Dockerfile builds.
var programs = []string{"./cmd/kedge", "./internal/deploy/handover"}

// importToolchain makes baseImage, a stand-in for the golang image in which the
// Dockerfile builds offline and quickly. It has the local Go, the packages that
// the programs import, and the cache from building them into bin. That cache is
// kept between runs, apart from Go's own, which is far too large.
func importToolchain(bin string) error {
	cache, err := os.UserCacheDir()
	if err != nil {
		return err
	}
	cache = filepath.Join(cache, "kedge", "container-build")
	asInImage := func(cmd *exec.Cmd) {
		cmd.Dir, cmd.Env = repository, append(os.Environ(), "CGO_ENABLED=0", "GOCACHE="+cache)
	}
	if _, err := output(asInImage, "go", append([]string{"build", "-trimpath", "-buildvcs=false", "-o", bin}, programs...)...); err != nil {
		return err
	}
	dirs, err := output(asInImage, "go", "env", "GOROOT", "GOMODCACHE")
	if err != nil {
		return err
	}
	listing, err := output(asInImage, "go", append([]string{"list", "-deps", "-buildvcs=false", "-json=Dir,EmbedFiles,Module"}, programs...)...)
	if err != nil {
		return err
	}
	goroot, modules, _ := strings.Cut(dirs, "\n")
	root := rootFS{written: map[string]bool{}, places: map[string]string{goroot: "usr/local/go", modules: "go/pkg/mod", cache: "cache"}}
	reader, writer := io.Pipe()
	defer reader.Close()
	go func() {
		root.archive = tar.NewWriter(writer)
		writer.CloseWithError(errors.Join(root.addGo(goroot), root.addPackages(listing), root.add(cache, true), root.archive.Close()))
	}()
	_, err = output(func(cmd *exec.Cmd) { cmd.Stdin = reader }, "docker", "import", "--change", "LABEL "+prefix+"=base",
		"--change", "ENV PATH=/usr/local/go/bin GOPATH=/go GOCACHE=/cache GOPROXY=off GOTOOLCHAIN=local", "-", baseImage)
	return err
}

// rootFS writes the files of an image.
type rootFS struct {
	archive *tar.Writer
	// places maps directories of the host to those of the image.
	places  map[string]string
	written map[string]bool
}

func (r rootFS) addGo(goroot string) error {
	err := r.archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "tmp/", Mode: 0o1777})
	for _, part := range []string{"VERSION", "go.env", "bin/go", "pkg/tool", "pkg/include", "src/go.mod", "src/vendor/modules.txt", "src/runtime/cgo"} {
		err = errors.Join(err, r.add(filepath.Join(goroot, part), true))
	}
	return err
}

// addPackages takes the output of `go list -json`.
func (r rootFS) addPackages(listing string) error {
	for decoder := json.NewDecoder(strings.NewReader(listing)); decoder.More(); {
		var p struct {
			Dir        string
			EmbedFiles []string
			Module     *struct {
				Main       bool
				Dir, GoMod string
			}
		}
		if err := decoder.Decode(&p); err != nil {
			return err
		}
		if p.Module != nil && p.Module.Main {
			continue
		}
		paths := []string{p.Dir}
		for _, name := range p.EmbedFiles {
			paths = append(paths, filepath.Join(p.Dir, name))
		}
		if p.Module != nil {
			paths = append(paths, p.Module.Dir, p.Module.GoMod, strings.TrimSuffix(p.Module.GoMod, ".mod")+".ziphash")
		}
		for _, path := range paths {
			if err := r.add(path, false); err != nil {
				return err
			}
		}
	}
	return nil
}

// add copies a file or the files of a directory, and if deep, those below it.
func (r rootFS) add(top string, deep bool) error {
	return filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != top && !deep:
			return fs.SkipDir
		case !entry.Type().IsRegular() || r.written[path] || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		r.written[path] = true
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		// The cache rewrites entries that look old.
		header := &tar.Header{Name: r.inImage(path), Mode: int64(info.Mode().Perm()), Size: int64(len(content)), ModTime: info.ModTime()}
		if err := r.archive.WriteHeader(header); err != nil {
			return err
		}
		_, err = r.archive.Write(content)
		return err
	})
}

// inImage goes by the shortest remainder, since a downloaded toolchain lies among the modules.
func (r rootFS) inImage(path string) string {
	var found [][2]string
	for host, place := range r.places {
		if rest, ok := strings.CutPrefix(path, host); ok {
			found = append(found, [2]string{place, rest})
		}
	}
	best := slices.MinFunc(found, func(a, b [2]string) int { return len(a[1]) - len(b[1]) })
	return best[0] + best[1]
}
