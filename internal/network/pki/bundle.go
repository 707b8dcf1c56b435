package pki

import (
	"crypto/ecdsa"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Bundle is what one participant needs to prove itself and to check the others.
type Bundle struct {
	Identity Identity
	dir      string
	ca, leaf *x509.Certificate
	key      *ecdsa.PrivateKey
}

// Load reads the bundle in dir and checks that its files belong together. It
// does not look at the dates; CheckDates does.
func Load(dir string) (*Bundle, error) { return load(dir, filepath.Join(dir, CertificateFile)) }

func load(dir, certificate string) (*Bundle, error) {
	b, err := readBundle(dir, certificate)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a bundle from `kedge certs`, which has %s, %s and %s: %w", dir, CAFile, CertificateFile, KeyFile, err)
	}
	if err != nil {
		return nil, err
	}
	if !b.key.PublicKey.Equal(b.leaf.PublicKey) {
		return nil, fault.Input("in %s, %s is not the certificate of %s; use the files of one bundle", dir, CertificateFile, KeyFile)
	}
	if b.leaf.CheckSignatureFrom(b.ca) != nil {
		return nil, fault.Input("in %s, %s was signed by a different CA than %s; use the files of one bundle", dir, CertificateFile, CAFile)
	}
	if b.Identity, err = identityOf(b.leaf.Subject); err != nil {
		return nil, fault.Input("the certificate in %s: %w", dir, err)
	}
	return b, nil
}

func readBundle(dir, certificate string) (b *Bundle, err error) {
	b = &Bundle{dir: dir}
	if b.leaf, err = readCertificate(certificate); err != nil {
		return nil, err
	}
	if b.ca, err = readCertificate(filepath.Join(dir, CAFile)); err != nil {
		return nil, err
	}
	b.key, err = readKey(filepath.Join(dir, KeyFile))
	return b, err
}

// Expires returns the end of the certificate's life.
func (b *Bundle) Expires() time.Time { return b.leaf.NotAfter }

// CheckDates fails if the bundle has expired or is not yet valid.
func (b *Bundle) CheckDates() error {
	if problem := dateProblem(b.ca); problem != "" {
		return fmt.Errorf("the CA certificate in %s %s", b.dir, problem)
	}
	if problem := dateProblem(b.leaf); problem != "" {
		return fmt.Errorf("our certificate in %s %s", b.dir, problem)
	}
	return nil
}
