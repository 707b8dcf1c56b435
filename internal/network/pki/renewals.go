package pki

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"go.uber.org/zap"
)

// expiryNotice is how long before its certificate expires a participant is warned.
const expiryNotice = 30 * 24 * time.Hour

// Renewals follows a participant's own certificate, so that a renewed one needs no restart.
type Renewals struct {
	// path is the file of the certificate. The key and the CA are always the bundle's.
	path string
	log  *zap.Logger

	mu      sync.Mutex
	bundle  *Bundle
	problem problemLog
}

// Renewals follows the certificate at path, which need not exist yet.
func (b *Bundle) Renewals(path string, log *zap.Logger) *Renewals {
	return &Renewals{path: path, log: log, bundle: b}
}

// Current returns the bundle as its files now stand, or the last good one while they do not fit together.
func (r *Renewals) Current() *Bundle {
	r.mu.Lock()
	defer r.mu.Unlock()
	leaf, err := readCertificate(r.path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && leaf.Equal(r.bundle.leaf) {
		return r.bundle
	}
	var renewed *Bundle
	if err == nil {
		renewed, err = r.readRenewed()
	}
	r.problem.warnOnce(r.log, "keeping the earlier certificate", err)
	if err != nil {
		return r.bundle
	}
	r.log.Info("read the renewed certificate", zap.String("file", r.path), expiryOf(renewed))
	r.bundle = renewed
	return renewed
}

func (r *Renewals) readRenewed() (*Bundle, error) {
	renewed, err := load(r.bundle.dir, r.path)
	switch {
	case err != nil:
		return nil, err
	case !renewed.ca.Equal(r.bundle.ca):
		return nil, fmt.Errorf("%s now has another CA, which takes a restart", r.bundle.dir)
	case renewed.Identity != r.bundle.Identity:
		return nil, fmt.Errorf("%s belongs to %s, not to %s", r.path, renewed.Identity, r.bundle.Identity)
	}
	return renewed, renewed.CheckDates()
}

// WarnOfExpiry logs it if the certificate has expired, or soon will.
func (r *Renewals) WarnOfExpiry() {
	b := r.Current()
	if err := b.CheckDates(); err != nil {
		r.log.Error("nobody will accept our certificate", zap.Error(err))
	} else if time.Until(b.Expires()) < expiryNotice {
		r.log.Warn("our certificate expires soon; renew it with `kedge certs renew`", zap.String("bundle", b.dir), expiryOf(b))
	}
}

func expiryOf(b *Bundle) zap.Field {
	return zap.String("expires", b.Expires().UTC().Format(time.RFC3339))
}

// problemLog keeps a file that is tried again and again from filling the log.
type problemLog struct{ last string }

// warnOnce logs err unless that was the last problem too. A nil err ends the problem.
func (p *problemLog) warnOnce(log *zap.Logger, message string, err error) {
	switch {
	case err == nil:
		p.last = ""
	case err.Error() != p.last:
		p.last = err.Error()
		log.Warn(message, zap.Error(err))
	}
}
