package deploy

import (
	"bytes"
	"embed"
	"encoding/base64"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"text/template"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// A Target is a system that runs deployments.
type Target struct {
	Name, Summary string
	// Next tells the operator how to go on; DIR stands for the deployment's directory.
	Next string
	// Warn, if set, hears what the deployment ignores of the inventory's files.
	Warn func(string)

	layout func(*inventory) (layout, error)
	// adapt, if set, fits the job to the target.
	adapt func(*job) error
	write func(*deployment) error
}

// Targets lists them all.
func Targets() []Target { return []Target{compose, kubernetes, systemd} }

// deployment is an inventory, settled for one target.
type deployment struct {
	Image        string
	Participants []participant
	// Files are those that the coordinator's flags name.
	Files map[string][]byte
	dir   string
	// patience is the job's, or 0 for the default.
	patience time.Duration
}

// Write puts into dir the deployment of the inventory at path. It writes nothing
// for a faulty inventory, and keeps the CA and the keys that dir already has.
func (t Target) Write(path, dir string) error {
	inv, err := loadInventory(path)
	if err != nil {
		return err
	}
	d, err := t.plan(inv, dir)
	if err != nil {
		return inv.blame(err)
	}
	if err := d.checkLeftovers(); err != nil {
		return err
	}
	if err := d.certify(inv.ids(), slices.Clone(inv.analysts)); err != nil {
		return err
	}
	return t.write(d)
}

func (t Target) plan(inv *inventory, dir string) (*deployment, error) {
	l, err := t.layout(inv)
	if err != nil {
		return nil, err
	}
	j, err := inv.settleJob(t.adapt)
	if err != nil {
		return nil, err
	}
	for _, warning := range j.warnings {
		if t.Warn != nil {
			t.Warn(warning)
		}
	}
	participants, err := inv.participants(j, l)
	return &deployment{Image: inv.image, patience: inv.patience(), Participants: participants, Files: j.files, dir: dir}, err
}

// checkLeftovers keeps a site that has left the inventory from being started with the rest.
func (d *deployment) checkLeftovers() error {
	entries, _ := os.ReadDir(d.dir) // a new directory has none
	for _, entry := range entries {
		name := strings.TrimSuffix(entry.Name(), ".yaml")
		if strings.HasPrefix(name, "agent-") && !slices.ContainsFunc(d.Participants, func(p participant) bool { return p.Name == name }) {
			return fault.Input("%s belongs to no site of the inventory; remove it, or choose another --out", filepath.Join(d.dir, entry.Name()))
		}
	}
	return nil
}

func (d *deployment) certs() string { return filepath.Join(d.dir, "certs") }

// certify makes the bundles that are missing, and checks them all.
func (d *deployment) certify(ids, analysts []string) error {
	issue := pki.Init
	if exists(pki.CADir(d.certs())) {
		issue = pki.Add
	}
	ids = slices.DeleteFunc(ids, func(id string) bool { return exists(pki.BundleDir(d.certs(), pki.Agent(id))) })
	analysts = slices.DeleteFunc(analysts, func(name string) bool { return exists(pki.BundleDir(d.certs(), pki.Analyst(name))) })
	if len(ids)+len(analysts) > 0 {
		if err := issue(d.certs(), ids, pki.Days(pki.DefaultDays), analysts...); err != nil {
			return err
		}
	}
	for _, p := range d.Participants {
		dir := pki.BundleDir(d.certs(), p.Identity)
		bundle, err := pki.Load(dir)
		if err != nil {
			return err
		}
		if bundle.Identity != p.Identity {
			return fault.Input("%s belongs to %s and not to %s; move it away", dir, bundle.Identity, p.Identity)
		}
		if err := bundle.CheckDates(); err != nil {
			return fault.Mark(fault.ErrBadInput, err)
		}
		if _, err := bundle.Revocations(d.revocationFile(), zap.NewNop()); err != nil {
			return err
		}
	}
	return nil
}

func (d *deployment) revocationFile() string {
	return filepath.Join(pki.CADir(d.certs()), pki.RevocationFile)
}

// revocations returns the CA's list, or nil if nothing has been revoked.
func (d *deployment) revocations() ([]byte, error) {
	if !exists(d.revocationFile()) {
		return nil, nil
	}
	return os.ReadFile(d.revocationFile())
}

// bundle returns the files of a participant's bundle by name.
func (d *deployment) bundle(p participant) (files map[string][]byte, err error) {
	files = map[string][]byte{}
	for _, name := range []string{pki.CAFile, pki.CertificateFile, pki.KeyFile} {
		if files[name], err = os.ReadFile(filepath.Join(pki.BundleDir(d.certs(), p.Identity), name)); err != nil {
			return nil, err
		}
	}
	return files, nil
}

//go:embed templates
var templateFiles embed.FS

// Go's quoting of printable text is also YAML's. Compose and Kubernetes both
// expand variables in some fields, and both read $$ as $ there.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"quote":    strconv.Quote,
		"literal":  func(s string) string { return strconv.Quote(strings.ReplaceAll(s, "$", "$$")) },
		"base64":   base64.StdEncoding.EncodeToString,
		"unitWord": unitWord,
		"unitPath": unitPath,
	}).ParseFS(templateFiles, "templates/*"))
})

func render[T any](path string, mode fs.FileMode, name string, data T) error {
	var content bytes.Buffer
	if err := templates().ExecuteTemplate(&content, name, data); err != nil {
		return err
	}
	return save(path, mode, content.Bytes())
}

func save(path string, mode fs.FileMode, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return atomicfile.Write(path, mode, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

func saveAll(dir string, mode fs.FileMode, files map[string][]byte) error {
	for name, content := range files {
		if err := save(filepath.Join(dir, name), mode, content); err != nil {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
