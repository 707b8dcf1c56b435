package pki

import (
	"crypto"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// BundleDir returns where, in the directory of a network's certificates, the
// bundle of a participant lies.
func BundleDir(dir string, who Identity) string { return filepath.Join(dir, who.DirName()) }

// CADir returns where, in the directory of a network's certificates, the CA lies.
func CADir(dir string) string { return filepath.Join(dir, caDirName) }

// Init makes, in dir, a CA and a bundle for the coordinator and for each site and analyst.
// It overwrites nothing, and makes all of them or none.
func Init(dir string, sites []string, life Validity, analysts ...string) error {
	members, err := Members(sites, analysts)
	if err != nil {
		return err
	}
	if exists(CADir(dir)) {
		return fault.Input("%s already has a CA; use `kedge certs add` or `kedge certs renew`, or choose another directory", dir)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return allOrNone(func(made *newDirs) error {
		if err := made.add(CADir(dir)); err != nil {
			return err
		}
		ca, err := newAuthority(dir, life.Until)
		if err != nil {
			return err
		}
		return ca.issue(made, dir, append(members, Coordinator()), life)
	})
}

// Add makes bundles for more sites and analysts with the CA in dir: all of them or none.
func Add(dir string, sites []string, life Validity, analysts ...string) error {
	members, err := Members(sites, analysts)
	if err != nil {
		return err
	}
	ca, err := openAuthority(dir)
	if err != nil {
		return err
	}
	return allOrNone(func(made *newDirs) error { return ca.issue(made, dir, members, life) })
}

// Members returns the identities of sites and analysts, each of which must be valid and given once.
func Members(sites, analysts []string) ([]Identity, error) {
	var members []Identity
	for _, id := range sites {
		members = append(members, Agent(id))
	}
	for _, name := range analysts {
		members = append(members, Analyst(name))
	}
	seen := map[Identity]bool{}
	for _, who := range members {
		if err := who.check(); err != nil {
			return nil, err
		}
		if seen[who] {
			return nil, fault.Input("%s is given twice", who)
		}
		seen[who] = true
	}
	return members, nil
}

func (a *authority) issue(made *newDirs, dir string, members []Identity, life Validity) error {
	for _, who := range members {
		bundle := BundleDir(dir, who)
		if err := made.add(bundle); err != nil {
			return err
		}
		key, err := writeNewKey(filepath.Join(bundle, KeyFile))
		if err != nil {
			return err
		}
		if err := a.certify(bundle, who, key.Public(), life); err != nil {
			return err
		}
	}
	return nil
}

// newDirs lists the directories that one operation has made. Keys are written
// only into these, so no key is ever overwritten.
type newDirs []string

func (n *newDirs) add(dir string) error {
	err := os.Mkdir(dir, 0o700)
	if errors.Is(err, fs.ErrExist) {
		return fault.Input("%s already exists and is left as it is; use `kedge certs renew`, or move it away to get a new key", dir)
	}
	if err == nil {
		*n = append(*n, dir)
	}
	return err
}

func allOrNone(work func(*newDirs) error) error {
	var made newDirs
	err := work(&made)
	if err != nil {
		for _, dir := range made {
			os.RemoveAll(dir)
		}
	}
	return err
}

// Renew gives the named participants in dir, or else all that are not
// revoked, new certificates for the keys that they have. It returns whom it renewed.
func Renew(dir string, members []Identity, life Validity) ([]Identity, error) {
	ca, err := openAuthority(dir)
	if err != nil {
		return nil, err
	}
	bundles, err := bundleDirs(dir, members)
	if err != nil {
		return nil, err
	}
	holders := make([]holder, len(bundles))
	for i, bundle := range bundles {
		if holders[i], err = ca.holderIn(bundle); err != nil {
			return nil, fmt.Errorf("nothing was renewed: %w", err)
		}
		if len(members) > 0 && ca.revoked.hasKey(holders[i].key) {
			return nil, fmt.Errorf("nothing was renewed: %w", errRevokedKey(holders[i].who))
		}
	}
	var renewed []Identity
	for i, h := range holders {
		if ca.revoked.hasKey(h.key) {
			continue
		}
		if err := ca.certify(bundles[i], h.who, h.key, life); err != nil {
			return renewed, err
		}
		renewed = append(renewed, h.who)
	}
	return renewed, nil
}

func bundleDirs(dir string, members []Identity) ([]string, error) {
	var bundles []string
	for _, who := range members {
		if !exists(BundleDir(dir, who)) {
			return nil, fault.Input("%s has no bundle for %s; make one with `kedge certs add`", dir, who)
		}
		bundles = append(bundles, BundleDir(dir, who))
	}
	if len(members) > 0 {
		return bundles, nil
	}
	bundles, err := bundlesIn(dir)
	if err == nil && len(bundles) == 0 {
		err = fault.Input("%s has no bundle to renew; copy the bundles' %s files back into their directories there", dir, CertificateFile)
	}
	return bundles, err
}

func bundlesIn(dir string) (bundles []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if bundle := filepath.Join(dir, entry.Name()); isBundleName(entry.Name()) && exists(filepath.Join(bundle, CertificateFile)) {
			bundles = append(bundles, bundle)
		}
	}
	return bundles, err
}

// holder is a participant and the key that the CA has certified for it.
type holder struct {
	who Identity
	key crypto.PublicKey
}

func (a *authority) holderIn(bundle string) (holder, error) {
	path := filepath.Join(bundle, CertificateFile)
	old, err := readCertificate(path)
	if err != nil {
		return holder{}, err
	}
	if old.CheckSignatureFrom(a.certificate) != nil {
		return holder{}, fault.Input("%s was signed by a different CA; move its directory away", path)
	}
	who, err := identityOf(old.Subject)
	if err != nil || who.DirName() != filepath.Base(bundle) {
		return holder{}, fault.Input("%s is not the certificate that belongs in that directory; move the directory away", path)
	}
	return holder{who, old.PublicKey}, nil
}
