package pki

import (
	"crypto/rand"
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

// following returns the revocations as a running coordinator sees them.
func following(t *testing.T, dir string, log *zap.Logger) *Revocations {
	r, err := bundleOf(t, dir, Coordinator()).Revocations(filepath.Join(BundleDir(dir, Coordinator()), RevocationFile), log)
	must(t, err)
	return r
}

func revoke(t *testing.T, dir string, sites ...string) []Identity {
	t.Helper()
	informed, err := Revoke(dir, sites)
	must(t, err)
	return informed
}

func wantRevoked(t *testing.T, r *Revocations, want bool, bundles ...*Bundle) {
	t.Helper()
	for i, b := range bundles {
		if err := r.Check(b.leaf); (err != nil) != want {
			t.Errorf("certificate %d, of %s: %v", i, b.Identity, err)
		}
	}
}

func TestEveryCertificateOfASiteIsRevoked(t *testing.T) {
	dir, a := network(t, "a", "b"), Agent("a")
	r, first := following(t, dir, zap.NewNop()), bundleOf(t, dir, a)
	must(t, os.RemoveAll(BundleDir(dir, a)))
	must(t, Add(dir, []string{"a"}, Days(1)))
	newKey := bundleOf(t, dir, a)
	_, err := Renew(dir, nil, Days(2))
	must(t, err)
	renewed := bundleOf(t, dir, a)
	must(t, os.RemoveAll(BundleDir(dir, a)))
	wantRevoked(t, r, false, first, newKey, renewed)

	if informed := revoke(t, dir, "a"); !slices.Equal(informed, []Identity{Agent("b"), Coordinator()}) {
		t.Errorf("the list went to %v", informed)
	}
	wantRevoked(t, r, true, first, newKey, renewed)
	wantRevoked(t, r, false, bundleOf(t, dir, Agent("b")))
	// Software that goes by the standard alone checks the CA's right to sign it, and reads only serial numbers.
	if list := r.current(); list.CheckSignatureFrom(first.ca) != nil || len(list.entries()) != 3 {
		t.Errorf("the list has %d entries, and %v", len(list.entries()), list.CheckSignatureFrom(first.ca))
	}
}

func TestTheFirstCAsCanRevokeWhatTheyKeptNoRecordOf(t *testing.T) {
	dir, a := network(t), Agent("a")
	ca, err := openAuthority(dir)
	must(t, err)
	ca.certificate.KeyUsage = x509.KeyUsageCertSign
	der, err := x509.CreateCertificate(rand.Reader, ca.certificate, ca.certificate, ca.key.Public(), ca.key)
	must(t, err)
	must(t, writePEM(filepath.Join(CADir(dir), CAFile), pemCertificate, der))
	must(t, Add(dir, []string{"a", "b"}, Days(1)))
	earlier := bundleOf(t, dir, a)
	_, err = Renew(dir, nil, Days(2))
	must(t, err)
	must(t, os.RemoveAll(filepath.Join(CADir(dir), issuedDirName)))

	revoke(t, dir, "a")
	revoke(t, dir, "b") // The second list must carry the first one's keys over.
	wantRevoked(t, following(t, dir, zap.NewNop()), true, earlier, bundleOf(t, dir, a))
}

func TestOnlyANewKeyGetsARevokedSiteBackIn(t *testing.T) {
	dir, atSite, a := network(t), t.TempDir(), Agent("a")
	request, err := Request(atSite, Agent("a"))
	must(t, err)
	must(t, Sign(dir, request, Agent("a"), Days(1)))
	revoke(t, dir, "a")
	wantBadInput(t, Sign(dir, request, Agent("a"), Days(1)), "revoked")
	_, err = Renew(dir, []Identity{a}, Days(1))
	wantBadInput(t, err, "revoked")
	if renewed, err := Renew(dir, nil, Days(1)); err != nil || slices.Contains(renewed, a) {
		t.Errorf("renewed %v: %v", renewed, err)
	}
	must(t, os.RemoveAll(BundleDir(dir, a)))
	must(t, Add(dir, []string{"a"}, Days(1)))
	wantRevoked(t, following(t, dir, zap.NewNop()), false, bundleOf(t, dir, a))
	if !exists(filepath.Join(BundleDir(dir, a), RevocationFile)) {
		t.Error("a new bundle lacks the list")
	}
}

func TestABadListStopsAStartAndLetsNobodyBackIn(t *testing.T) {
	dir, other := network(t, "a", "b"), network(t, "a")
	revoke(t, other, "a")
	revoke(t, dir, "a")
	older, path := contents(t, dir, RevocationFile)["ca/ca.crl"], filepath.Join(BundleDir(dir, Coordinator()), RevocationFile)
	revoke(t, dir, "b")
	b := bundleOf(t, dir, Agent("b"))
	_, err := b.Revocations(path, zap.NewNop())
	wantBadInput(t, err, "our certificate")

	core, logs := observer.New(zap.WarnLevel)
	r := following(t, dir, zap.New(core))
	for words, text := range map[string]string{"older": older, "does not hold": older[:50], "not signed": contents(t, other, RevocationFile)["ca/ca.crl"]} {
		must(t, os.Remove(path))
		wantRevoked(t, r, true, b)
		must(t, os.WriteFile(path, []byte(text+strings.Repeat("\n", len(words))), 0o600))
		wantRevoked(t, r, true, b, b)
		if lines := logs.TakeAll(); len(lines) != 1 || !strings.Contains(lines[0].ContextMap()["error"].(string), words) {
			t.Errorf("want one warning that says %q: %v", words, lines)
		}
		if words != "older" {
			_, err := b.Revocations(path, zap.NewNop())
			wantBadInput(t, err, words)
		}
	}
}
