package pki

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/x509"
	"os"
	"path/filepath"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Request begins a bundle on its owner's machine. It makes a key in
// bundleDir, unless one is there, and returns the path of a request for Sign.
func Request(bundleDir string, who Identity) (string, error) {
	if err := who.check(); err != nil {
		return "", err
	}
	if err := os.MkdirAll(bundleDir, 0o700); err != nil {
		return "", err
	}
	keyPath, obtain := filepath.Join(bundleDir, KeyFile), writeNewKey
	if exists(keyPath) {
		obtain = readKey
	}
	key, err := obtain(keyPath)
	if err != nil {
		return "", err
	}
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{Subject: who.subject()}, key)
	if err != nil {
		return "", err
	}
	path := filepath.Join(bundleDir, requestFile)
	return path, writePEM(path, pemRequest, der)
}

// Sign answers a request with the CA in dir, by writing the bundle there
// without a key. The request must be for who: the signer says who gets in, not
// the applicant.
func Sign(dir, requestPath string, who Identity, life Validity) error {
	ca, err := openAuthority(dir)
	if err != nil {
		return err
	}
	key, err := requestedKey(requestPath, who)
	if err != nil {
		return err
	}
	bundle := BundleDir(dir, who)
	if !exists(bundle) {
		return allOrNone(func(made *newDirs) error {
			if err := made.add(bundle); err != nil {
				return err
			}
			return ca.certify(bundle, who, key, life)
		})
	}
	if old, err := ca.holderIn(bundle); err != nil || !key.Equal(old.key) {
		return fault.Input("%s already exists, and not for the key of this request; move it away to give %s a new key", bundle, who)
	}
	return ca.certify(bundle, who, key, life)
}

func requestedKey(path string, who Identity) (*ecdsa.PublicKey, error) {
	request, err := readPEM(path, pemRequest, x509.ParseCertificateRequest)
	if err != nil {
		return nil, err
	}
	key, ok := request.PublicKey.(*ecdsa.PublicKey)
	claimed, err := identityOf(request.Subject)
	if !ok || err != nil || request.CheckSignature() != nil {
		return nil, fault.Input("%s is not a sound request; ask the site for a new one from `kedge certs request`", path)
	}
	if claimed != who {
		return nil, fault.Input("%s asks for the certificate of %s, not of %s; nothing was signed", path, claimed, who)
	}
	return key, nil
}
