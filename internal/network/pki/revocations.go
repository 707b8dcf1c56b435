package pki

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io/fs"
	"math/big"
	"os"
	"slices"
	"sync"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// revocationList is a CRL (RFC 5280). The zero value revokes nothing.
type revocationList struct{ *x509.RevocationList }

// readList returns the zero list if there is no such file.
func readList(path string, ca *x509.Certificate) (revocationList, error) {
	list, err := readPEM(path, pemRevocations, x509.ParseRevocationList)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return revocationList{}, nil
	case err != nil:
		return revocationList{}, fmt.Errorf("%w; copy the CA's %s again", err, RevocationFile)
	case ca.CheckSignature(list.SignatureAlgorithm, list.RawTBSRevocationList, list.Signature) != nil:
		return revocationList{}, fault.Input("%s was not signed by this network's CA; copy the CA's %s again", path, RevocationFile)
	}
	return revocationList{list}, nil
}

func (l revocationList) entries() []x509.RevocationListEntry {
	if l.RevocationList == nil {
		return nil
	}
	return l.RevokedCertificateEntries
}

// number rises with each list of a CA.
func (l revocationList) number() *big.Int {
	if l.RevocationList == nil || l.Number == nil {
		return new(big.Int)
	}
	return l.Number
}

// keyExtension names a key in an entry of the list, as a subject key identifier.
// A renewal keeps the key, so this also withdraws the earlier certificates whose
// serial numbers the CA has no record of. Other software ignores it.
func keyExtension(key crypto.PublicKey) pkix.Extension {
	der, _ := x509.MarshalPKIXPublicKey(key) // it came from a certificate or a request
	digest := sha256.Sum256(der)
	value, _ := asn1.Marshal(digest[:])
	return pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 14}, Value: value}
}

func (l revocationList) hasKey(key crypto.PublicKey) bool {
	if len(l.entries()) == 0 {
		return false
	}
	wanted := keyExtension(key)
	return slices.ContainsFunc(l.entries(), func(e x509.RevocationListEntry) bool {
		return slices.ContainsFunc(e.Extensions, func(x pkix.Extension) bool { return x.Id.Equal(wanted.Id) && bytes.Equal(x.Value, wanted.Value) })
	})
}

func (l revocationList) has(c *x509.Certificate) bool {
	return l.hasKey(c.PublicKey) ||
		slices.ContainsFunc(l.entries(), func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(c.SerialNumber) == 0 })
}

// Revocations follows the file of a revocation list while a participant runs.
type Revocations struct {
	path string
	ca   *x509.Certificate
	log  *zap.Logger

	mu   sync.Mutex
	seen fs.FileInfo // the file as it was last read
	list revocationList
	// problem is why the file has not been read since.
	problem problemLog
}

// Revocations reads the list at path, which need not exist yet. It fails if the
// bundle's own certificate is on it.
func (b *Bundle) Revocations(path string, log *zap.Logger) (r *Revocations, err error) {
	r = &Revocations{path: path, ca: b.ca, log: log}
	r.seen, _ = os.Stat(path) // reading it tells what is wrong
	if r.list, err = readList(path, b.ca); err != nil {
		return nil, err
	}
	if r.list.has(b.leaf) {
		return nil, fault.Input("our certificate in %s has been revoked; ask the CA for one with a new key", b.dir)
	}
	return r, nil
}

// Check fails if the certificate is on the list as the file now stands.
func (r *Revocations) Check(c *x509.Certificate) error {
	if !r.current().has(c) {
		return nil
	}
	who, _ := identityOf(c.Subject)
	return refusalOf(who, "the certificate of %s has been revoked", who)
}

// current never goes back: a file that is removed, damaged or older lets nobody in again.
// One that could not be read is tried each time, since a new owner, say, does not show as a change.
func (r *Revocations) current() revocationList {
	r.mu.Lock()
	defer r.mu.Unlock()
	now, err := os.Stat(r.path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && unchanged(r.seen, now) {
		return r.list
	}
	list, err := readList(r.path, r.ca)
	if err == nil && list.number().Cmp(r.list.number()) < 0 {
		err = fmt.Errorf("%s is older than the list in use", r.path)
	}
	r.problem.warnOnce(r.log, "keeping the earlier revocation list", err)
	if err != nil {
		return r.list
	}
	r.log.Info("read the revocation list", zap.String("file", r.path), zap.Int("certificates", len(list.entries())))
	r.seen, r.list = now, list
	return list
}

func unchanged(before, now fs.FileInfo) bool {
	return os.SameFile(now, before) && now.ModTime().Equal(before.ModTime()) && now.Size() == before.Size()
}
