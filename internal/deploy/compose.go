package deploy

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

// imageUser is the user and the group of the Dockerfile.
const imageUser = 65532

var compose = Target{
	Name:    "compose",
	Summary: "Write a Compose file that runs the network on this machine",
	Next:    "Start it with `docker compose up` in DIR. A job's model will be DIR/out/model.json.",
	layout: func(inv *inventory) (layout, error) {
		return layout{
			tls: "/tls", state: "/state", out: "/out", files: "/job",
			host:  func(name string, _ address) string { return name },
			place: inv.placeOnHost,
		}, nil
	},
	write: writeCompose,
}

func (inv *inventory) placeOnHost(s site) (placement, error) {
	source, err := filepath.Abs(inv.locate(s.data))
	if err != nil {
		return placement{}, err
	}
	// The inventory's own directory is no table, and may hold every site's key.
	home, _ := os.Stat(filepath.Dir(inv.path))
	if info, err := os.Stat(source); err != nil || !info.Mode().IsRegular() && !info.IsDir() || os.SameFile(info, home) {
		return placement{}, errorAt(s.line, "there is no file %s; for Compose, give a file or a directory of parts on this machine, relative to the inventory or absolute", source)
	}
	return placement{Source: source, Seen: s.mountPoint()}, nil
}

// writeCompose lets the containers run as the user who owns their keys, so that
// the keys stay private and the results are that user's. The image's user stands in for root.
func writeCompose(d *deployment) error {
	user := fmt.Sprintf("%d:%d", os.Getuid(), os.Getgid())
	if os.Getuid() <= 0 { // Windows has -1
		user = fmt.Sprintf("%d:%[1]d", imageUser)
	}
	if err := saveAll(filepath.Join(d.dir, "job"), 0o644, d.Files); err != nil {
		return err
	}
	mounted := []string{filepath.Join(d.dir, "job")}
	if lead := d.Participants[0]; !lead.Stays {
		mounted = append(mounted, filepath.Join(d.dir, "out"))
	}
	for _, p := range d.Participants {
		mounted = append(mounted, filepath.Join(d.dir, "state", p.Name), pki.BundleDir(d.certs(), p.Identity))
		if p.KeepsRecords() {
			mounted = append(mounted, filepath.Join(d.dir, "records", p.Name))
		}
		if p.Policy != nil {
			dir := filepath.Join(d.dir, "policies", p.Name)
			if err := save(filepath.Join(dir, policyFile), 0o644, p.Policy); err != nil {
				return err
			}
			mounted = append(mounted, dir)
		}
	}
	for _, dir := range mounted {
		if err := provide(dir); err != nil {
			return err
		}
	}
	return render(filepath.Join(d.dir, "docker-compose.yml"), 0o644, "compose.tmpl", struct {
		*deployment
		User string
	}{d, user})
}

// provide makes a private directory that a container can use.
func provide(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil || os.Getuid() != 0 {
		return err
	}
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		return os.Lchown(path, imageUser, imageUser)
	})
}
