package pki

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io/fs"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
)

// Revoke withdraws every certificate that the CA in dir has issued to the sites and analysts.
// It writes the revocation list into the CA's directory and into each bundle in
// dir that is still good, and returns whose those are.
func Revoke(dir string, sites []string, analysts ...string) ([]Identity, error) {
	members, err := Members(sites, analysts)
	if err != nil {
		return nil, err
	}
	ca, err := openAuthority(dir)
	if err != nil {
		return nil, err
	}
	entries := slices.Clone(ca.revoked.entries())
	for _, who := range members {
		issued, err := ca.issuedTo(who)
		if err != nil {
			return nil, err
		}
		if len(issued) == 0 {
			return nil, fault.Input("%s has no certificate of %s, so nothing was revoked; correct the id, or copy the site's %s into %s",
				dir, who, CertificateFile, BundleDir(dir, who))
		}
		for _, c := range issued {
			if !slices.ContainsFunc(entries, func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(c.SerialNumber) == 0 }) {
				entries = append(entries, x509.RevocationListEntry{
					SerialNumber: c.SerialNumber, RevocationTime: time.Now(), Extensions: []pkix.Extension{keyExtension(c.PublicKey)},
				})
			}
		}
	}
	if err := ca.signList(entries); err != nil {
		return nil, err
	}
	return ca.handOutList()
}

func (a *authority) signList(entries []x509.RevocationListEntry) error {
	for i := range entries {
		entries[i].ExtraExtensions = entries[i].Extensions
	}
	// The first CAs did not list this use of their key, and Go would refuse it.
	issuer := *a.certificate
	issuer.KeyUsage |= x509.KeyUsageCRLSign
	der, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number: new(big.Int).Add(a.revoked.number(), big.NewInt(1)), RevokedCertificateEntries: entries,
		// Nobody has to sign it again on a schedule.
		ThisUpdate: time.Now().Add(-clockSlack), NextUpdate: issuer.NotAfter,
	}, &issuer, a.key)
	if err != nil {
		return err
	}
	if a.revoked.RevocationList, err = x509.ParseRevocationList(der); err != nil {
		return err
	}
	return a.writeList(CADir(a.dir))
}

// writeList copies the revocation list, if there is one, into dir.
func (a *authority) writeList(dir string) error {
	if a.revoked.RevocationList == nil {
		return nil
	}
	return writePEM(filepath.Join(dir, RevocationFile), pemRevocations, a.revoked.Raw)
}

func (a *authority) handOutList() (informed []Identity, err error) {
	bundles, err := bundlesIn(a.dir)
	for _, bundle := range bundles {
		if h, stranger := a.holderIn(bundle); stranger == nil && !a.revoked.hasKey(h.key) {
			err = errors.Join(err, a.writeList(bundle))
			informed = append(informed, h.who)
		}
	}
	return informed, err
}

// recordPath is where the CA keeps the certificates that it has issued to who,
// since a renewal replaces the one in the bundle, and a bundle may be moved to its site.
func (a *authority) recordPath(who Identity) string {
	return filepath.Join(CADir(a.dir), issuedDirName, who.DirName())
}

// issuedTo returns the certificates of who that are on record or in its bundle.
func (a *authority) issuedTo(who Identity) (issued []*x509.Certificate, err error) {
	for _, path := range []string{a.recordPath(who), filepath.Join(BundleDir(a.dir, who), CertificateFile)} {
		text, err := smallfile.Read(path, mostMiB)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fault.Mark(fault.ErrBadInput, err)
		}
		for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
			c, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fault.Input("%s is damaged: %w", path, err)
			}
			if named, _ := identityOf(c.Subject); named == who && !slices.ContainsFunc(issued, c.Equal) && c.CheckSignatureFrom(a.certificate) == nil {
				issued = append(issued, c)
			}
		}
	}
	return issued, nil
}

// record adds a new certificate to those of who.
func (a *authority) record(who Identity, der []byte) error {
	earlier, err := a.issuedTo(who)
	if err != nil {
		return err
	}
	var all [][]byte
	for _, c := range earlier {
		all = append(all, c.Raw)
	}
	if err := os.MkdirAll(filepath.Dir(a.recordPath(who)), 0o700); err != nil {
		return err
	}
	return writePEM(a.recordPath(who), pemCertificate, append(all, der)...)
}
