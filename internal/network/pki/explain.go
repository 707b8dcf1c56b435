package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"time"
)

// The TLS alerts by which the other end refuses a certificate (RFC 8446, section 6).
const (
	alertBadCertificate     = tls.AlertError(42)
	alertCertificateExpired = tls.AlertError(45)
	alertUnknownCA          = tls.AlertError(48)
)

const sameCA = "all bundles of a network must come from one `kedge certs init`"

// Refusal is a certificate that one end of a connection did not accept. Trying again will not mend it.
type Refusal struct {
	// Whose is the one that the certificate names, which nothing has proved. It is the zero value if it names nobody.
	Whose  Identity
	reason string
}

func (r *Refusal) Error() string { return r.reason }

func refusalOf(whose Identity, format string, args ...any) error {
	return &Refusal{whose, fmt.Sprintf(format, args...)}
}

// Explain puts a failed handshake in plain words, whichever end is at fault.
func (b *Bundle) Explain(err error) error {
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return errors.New("the other end does not use TLS; give --tls to every participant or to none")
	}
	if refused, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return b.explainTheirs(refused)
	}
	if remote, ok := errors.AsType[*net.OpError](err); ok && remote.Op == "remote error" {
		return b.explainOurs(remote)
	}
	return err
}

func (b *Bundle) explainTheirs(refused *tls.CertificateVerificationError) error {
	leaf := refused.UnverifiedCertificates[0]
	whose := "the other end's certificate"
	claimed, err := identityOf(leaf.Subject)
	if err == nil {
		whose = fmt.Sprintf("the certificate of %s", claimed)
	}
	if leaf.CheckSignatureFrom(b.ca) != nil {
		return refusalOf(claimed, "%s was signed by a different CA (%q) than ours (%q); %s",
			whose, leaf.Issuer.CommonName, b.ca.Subject.CommonName, sameCA)
	}
	if dateProblem(b.ca) != "" {
		return refusalOf(b.Identity, "%v", b.CheckDates())
	}
	if problem := dateProblem(leaf); problem != "" {
		return refusalOf(claimed, "%s %s", whose, problem)
	}
	return refused
}

// explainOurs has only an alert to go on, and a dialler sends the same one for
// every fault, so it looks for the cause in our own bundle.
func (b *Bundle) explainOurs(remote *net.OpError) error {
	var cause string
	switch remote.Err.Error() { // crypto/tls does not export the type of a received alert.
	case alertCertificateExpired.Error():
		cause = "by its clock it has expired or is not yet valid; check both clocks"
	case alertUnknownCA.Error():
		cause = "it trusts a different CA; " + sameCA
	case alertBadCertificate.Error():
		cause = "it has been revoked, or the other end trusts a different CA or has a wrong clock; " + sameCA
	default:
		return remote
	}
	if err := b.CheckDates(); err != nil {
		return refusalOf(b.Identity, "the other end refused us: %v", err)
	}
	return refusalOf(b.Identity, "the other end refused our certificate: %s", cause)
}

// dateProblem completes a sentence about a certificate that is not valid now.
// It is empty for one that is.
func dateProblem(c *x509.Certificate) string {
	const layout = "2006-01-02 15:04 MST"
	remedy := "renew it with `kedge certs renew`"
	if c.IsCA {
		remedy = "make a new CA and bundles with `kedge certs init`"
	}
	switch now := time.Now(); {
	case now.After(c.NotAfter):
		return fmt.Sprintf("expired on %s; %s", c.NotAfter.UTC().Format(layout), remedy)
	case now.Before(c.NotBefore):
		return fmt.Sprintf("is not yet valid: it starts on %s; check the clocks", c.NotBefore.UTC().Format(layout))
	}
	return ""
}
