package pki

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantBadInput(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want bad input that says %q", err, words)
	}
}

func network(t *testing.T, sites ...string) string {
	dir := t.TempDir()
	must(t, Init(dir, sites, Days(10)))
	return dir
}

func bundleOf(t *testing.T, dir string, who Identity) *Bundle {
	t.Helper()
	b, err := Load(BundleDir(dir, who))
	must(t, err)
	if b.Identity != who {
		t.Fatalf("the bundle of %s names %s", who, b.Identity)
	}
	return b
}

// contents maps the files in the subdirectories of dir to their text.
func contents(t *testing.T, dir, pattern string) map[string]string {
	files := map[string]string{}
	paths, _ := fs.Glob(os.DirFS(dir), "*/"+pattern)
	for _, path := range paths {
		if filepath.Base(path) == issuedDirName {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, path))
		must(t, err)
		files[path] = string(text)
	}
	return files
}

func copyFile(t *testing.T, name, from, to string) {
	text, err := os.ReadFile(filepath.Join(from, name))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(to, name), text, 0o600))
}

func TestAnyPrintableIDGetsABundleOfItsOwn(t *testing.T) {
	sites := []string{"0", "New York", "New+20York", "../up", "Zürich", "a,OU=coordinator", "coordinator", "ca", "dot."}
	dir := network(t, sites...)
	ca := Config(bundleOf(t, dir, Coordinator()).Renewals("", zap.NewNop()), nil).RootCAs
	for _, id := range sites {
		if _, err := bundleOf(t, dir, Agent(id)).leaf.Verify(x509.VerifyOptions{Roots: ca}); err != nil {
			t.Errorf("%q: %v", id, err)
		}
	}
	keys := contents(t, dir, "*.key")
	if len(keys) != len(sites)+2 {
		t.Errorf("there are %d keys", len(keys))
	}
	for path := range keys {
		if info, _ := os.Stat(filepath.Join(dir, path)); runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
	}
}

func TestDirNamesAreSafeAndDistinct(t *testing.T) {
	random, alphabet := rand.New(rand.NewPCG(1, 2)), []rune(`2B0+ ./\:é_`)
	safe, owners := regexp.MustCompile(`^agent-[\w.+-]*[\w+-]$`), map[string]string{}
	for range 20000 {
		id := make([]rune, 1+random.IntN(4))
		for i := range id {
			id[i] = alphabet[random.IntN(len(alphabet))]
		}
		name := Agent(string(id)).DirName()
		if owner, taken := owners[name]; !safe.MatchString(name) || taken && owner != string(id) {
			t.Fatalf("%q is named %q, as is %q", string(id), name, owner)
		}
		owners[name] = string(id)
	}
}

func TestARefusalChangesNothing(t *testing.T) {
	dir := network(t, "a")
	before := contents(t, dir, "*")
	wantBadInput(t, Init(dir, []string{"b"}, Days(1)), "already has a CA")
	for words, id := range map[string]string{
		"already exists": "a", "twice": "b", "not empty": "", "printable": "new\nline", "too long": strings.Repeat("é", 50),
	} {
		wantBadInput(t, Add(dir, []string{"b", id}, Days(1)), words)
	}
	_, err := Renew(dir, []Identity{Agent("a"), Agent("b")}, Days(1))
	wantBadInput(t, err, `no bundle for agent "b"`)
	wantBadInput(t, Add(BundleDir(dir, Agent("a")), []string{"b"}, Days(1)), "no CA")
	if !maps.Equal(before, contents(t, dir, "*")) {
		t.Error("the files have changed")
	}
}

func TestRenewKeepsTheKeys(t *testing.T) {
	dir := network(t, "a")
	must(t, Add(dir, []string{"b"}, Validity{time.Now().Add(-2 * time.Hour), time.Now().Add(-time.Hour)}))
	keys := contents(t, dir, "*.key")
	_, err := Renew(dir, []Identity{Agent("a")}, Days(100))
	must(t, err)
	if bundleOf(t, dir, Agent("b")).CheckDates() == nil {
		t.Error("a site that was not named was renewed")
	}
	renewed, err := Renew(dir, nil, Days(20*365))
	must(t, err)
	if !slices.Equal(renewed, []Identity{Agent("a"), Agent("b"), Coordinator()}) || !maps.Equal(keys, contents(t, dir, "*.key")) {
		t.Errorf("renewed %v, or changed a key", renewed)
	}
	if b := bundleOf(t, dir, Agent("b")); b.CheckDates() != nil || !b.Expires().Equal(b.ca.NotAfter) {
		t.Errorf("it expires on %v, want with the CA on %v", b.Expires(), b.ca.NotAfter)
	}
}

func TestRenewDoesNotAdoptAStranger(t *testing.T) {
	dir, a := network(t, "a", "b"), Agent("a")
	for words, from := range map[string]string{"different CA": BundleDir(network(t, "a"), a), "belongs in": BundleDir(dir, Agent("b"))} {
		copyFile(t, CertificateFile, from, BundleDir(dir, a))
		_, err := Renew(dir, nil, Days(1))
		wantBadInput(t, err, words)
	}
}

func TestARequestIsSignedWithoutItsKey(t *testing.T) {
	dir, atSite, who := network(t), t.TempDir(), Agent("New York")
	request, err := Request(BundleDir(atSite, who), Agent("New York"))
	must(t, err)
	wantBadInput(t, Sign(dir, request, Agent("Oslo"), Days(1)), `of agent "New York", not of agent "Oslo"`)
	must(t, Sign(dir, request, Agent("New York"), Days(1)))
	_, err = Request(BundleDir(atSite, who), Agent("New York")) // The key must survive this.
	must(t, err)
	must(t, Sign(dir, request, Agent("New York"), Days(1)))
	_, err = Renew(dir, nil, Days(2))
	must(t, err)
	copyFile(t, CertificateFile, BundleDir(dir, who), BundleDir(atSite, who))
	copyFile(t, CAFile, BundleDir(dir, who), BundleDir(atSite, who))
	must(t, bundleOf(t, atSite, who).CheckDates())
	if exists(filepath.Join(BundleDir(dir, who), KeyFile)) {
		t.Error("the CA has a key for the site")
	}
	rival, err := Request(t.TempDir(), Agent("New York"))
	must(t, err)
	wantBadInput(t, Sign(dir, rival, Agent("New York"), Days(1)), "not for the key of this request")
}

func TestAnAlteredRequestIsRefused(t *testing.T) {
	request, err := Request(t.TempDir(), Agent("Lima"))
	must(t, err)
	text, err := os.ReadFile(request)
	must(t, err)
	block, _ := pem.Decode(text)
	must(t, writePEM(request, pemRequest, []byte(strings.Replace(string(block.Bytes), "Lima", "Oslo", 1))))
	wantBadInput(t, Sign(network(t), request, Agent("Oslo"), Days(1)), "not a sound request")
}

func TestLoadRefusesMixedOrMissingFiles(t *testing.T) {
	other := BundleDir(network(t), Coordinator())
	for file, words := range map[string]string{KeyFile: "not the certificate of", CAFile: "different CA"} {
		bundle := BundleDir(network(t), Coordinator())
		copyFile(t, file, other, bundle)
		_, err := Load(bundle)
		wantBadInput(t, err, words)
	}
	_, err := Load(filepath.Dir(other))
	wantBadInput(t, err, "not a bundle")
	must(t, os.WriteFile(filepath.Join(other, KeyFile), []byte("text"), 0o600))
	_, err = Load(other)
	wantBadInput(t, err, "does not hold a PEM PRIVATE KEY")
}

func TestAnExpiredCAIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := network(t)
		time.Sleep((caYears + 1) * 365 * 24 * time.Hour)
		_, err := Renew(dir, nil, Days(1))
		wantBadInput(t, err, "make a new CA")
		if err := bundleOf(t, dir, Coordinator()).CheckDates(); err == nil || !strings.Contains(err.Error(), "the CA certificate") {
			t.Errorf("got %v", err)
		}
	})
}
