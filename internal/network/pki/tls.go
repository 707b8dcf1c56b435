package pki

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
)

// serverName is in every certificate, so that standard TLS verification passes
// at any address. Who the other end is, is checked afterwards with PeerOf.
const serverName = "kedge"

// Config returns the TLS settings for either end of a link: TLS 1.3, and a
// certificate of the same CA from the other end, which has not been revoked.
func Config(own *Renewals, revocations *Revocations) *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(own.Current().ca)
	certificate := func() *tls.Certificate {
		b := own.Current()
		return &tls.Certificate{Certificate: [][]byte{b.leaf.Raw}, PrivateKey: b.key, Leaf: b.leaf}
	}
	return &tls.Config{
		MinVersion:       tls.VersionTLS13,
		NextProtos:       []string{"h2"},
		ServerName:       serverName,
		RootCAs:          roots,
		ClientCAs:        roots,
		ClientAuth:       tls.RequireAndVerifyClientCert,
		VerifyConnection: func(state tls.ConnectionState) error { return revocations.Check(state.PeerCertificates[0]) },
		GetCertificate:   func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate(), nil },
		// Offer the certificate even to a listener of another CA, which can then say so.
		GetClientCertificate:   func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate(), nil },
		SessionTicketsDisabled: true,
	}
}

// Dialling returns config for a call to host. Firewalls and balancers go by the name in the handshake, so
// that is the host's. crypto/tls would also look for it in the certificate, which names no host, so the
// verification that config asks for is done here instead.
func Dialling(host string, config *tls.Config) *tls.Config {
	named := config.Clone()
	named.ServerName, named.InsecureSkipVerify = host, true
	named.VerifyConnection = func(state tls.ConnectionState) error {
		if _, err := state.PeerCertificates[0].Verify(x509.VerifyOptions{Roots: config.RootCAs, DNSName: config.ServerName}); err != nil {
			return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
		}
		return config.VerifyConnection(state)
	}
	return named
}

// Peer is who the other end of a connection proved to be, and by which certificate.
type Peer struct {
	Identity
	Certificate *x509.Certificate
}

// PeerOf returns the peer of a finished handshake, whose settings came from Config.
func PeerOf(state tls.ConnectionState) (*Peer, error) {
	if !state.HandshakeComplete || len(state.PeerCertificates) == 0 {
		return nil, errors.New("the other end has no verified certificate")
	}
	leaf := state.PeerCertificates[0]
	who, err := identityOf(leaf.Subject)
	return &Peer{who, leaf}, err
}

// CheckDates fails once the peer's certificate has expired, as it may while a connection lasts.
func (p *Peer) CheckDates() error {
	if problem := dateProblem(p.Certificate); problem != "" {
		return refusalOf(p.Identity, "the certificate of %s %s", p.Identity, problem)
	}
	return nil
}
