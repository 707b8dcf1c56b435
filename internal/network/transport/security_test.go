package transport

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func hours(from, until time.Duration) pki.Validity {
	return pki.Validity{From: time.Now().Add(from * time.Hour), Until: time.Now().Add(until * time.Hour)}
}

// unchecked is a participant whose certificate was not looked at when it started.
func unchecked(t *testing.T, dir string, who pki.Identity) *GRPC {
	bundle, err := pki.Load(pki.BundleDir(dir, who))
	must(t, err)
	g, err := newGRPC(Security{Insecure: true}, zap.NewNop())
	must(t, err)
	must(t, g.use(bundle.Renewals("", zap.NewNop()), ""))
	return g
}

func renew(t *testing.T, dir string, who pki.Identity, life pki.Validity) {
	_, err := pki.Renew(dir, []pki.Identity{who}, life)
	must(t, err)
}

// wantRefusedOnBothSides has the agent dial the coordinator.
func wantRefusedOnBothSides(t *testing.T, coordinator, agent *GRPC, diallerSays, listenerSays string) {
	t.Helper()
	logs := logOf(coordinator)
	_, err := agent.DialCoordinator(t.Context(), listen(t, coordinator).Address())
	wantError(t, err, fault.ErrLink, diallerSays)
	if errors.Is(err, fault.ErrBadInput) {
		t.Errorf("%v must be worth a retry", err)
	}
	wantRefusal(t, logs, listenerSays)
}

func TestWrongDatesAreNamedOnBothSides(t *testing.T) {
	for words, life := range map[string]pki.Validity{"expired on": hours(-2, -1), "not yet valid": hours(1, 2)} {
		for _, atFault := range []pki.Identity{pki.Coordinator(), pki.Agent(site)} {
			t.Run(words+"/"+atFault.String(), func(t *testing.T) {
				dir := newCertificates(t)
				renew(t, dir, atFault, life)
				_, err := NewGRPC(atFault, security(dir, atFault), zap.NewNop())
				wantError(t, err, fault.ErrBadInput, words)
				wantRefusedOnBothSides(t, unchecked(t, dir, pki.Coordinator()), unchecked(t, dir, pki.Agent(site)), words, words)
			})
		}
	}
}

func TestAWrongCAIsNamedOnBothSides(t *testing.T) {
	coordinator, stranger := secured(t, newCertificates(t), pki.Coordinator()), secured(t, newCertificates(t), pki.Agent(site))
	wantRefusedOnBothSides(t, coordinator, stranger, "the coordinator was signed by a different CA", "different CA")
	stranger.tls.RootCAs = coordinator.tls.RootCAs // It trusts us, but we do not trust it.
	wantRefusedOnBothSides(t, coordinator, stranger, "different CA", `agent "New York" was signed by a different CA`)
}

func TestOnlyTLS13WithACertificateGetsIn(t *testing.T) {
	dir := newCertificates(t)
	coordinator := secured(t, dir, pki.Coordinator())
	old, anonymous := secured(t, dir, pki.Agent(site)), secured(t, dir, pki.Agent(site))
	old.tls.MinVersion, old.tls.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	anonymous.tls.Certificates, anonymous.tls.GetClientCertificate = nil, nil
	wantRefusedOnBothSides(t, coordinator, old, "version", "version")
	wantRefusedOnBothSides(t, coordinator, anonymous, "certificate required", "certificate")
	wantRefusedOnBothSides(t, coordinator, plaintext(t), "needs --tls", "does not use TLS")
	wantRefusedOnBothSides(t, plaintext(t), secured(t, dir, pki.Agent(site)), "does not use TLS", "uses TLS")
}

func TestNobodyCanSpeakAsAnother(t *testing.T) {
	dir := newCertificates(t)
	oslo := secured(t, dir, pki.Agent("Oslo"))
	listener := listen(t, secured(t, dir, pki.Agent(site)))
	_, err := oslo.DialCoordinator(t.Context(), listener.Address())
	wantError(t, err, fault.ErrLink, `belongs to agent "New York", not to the coordinator`)
	_, err = oslo.DialAgent(t.Context(), listener.Address(), "Lima")
	wantError(t, err, fault.ErrLink, `not to agent "Lima"`)
	for dialler, isOslo := range map[*GRPC]bool{oslo: true, secured(t, dir, pki.Coordinator()): false} {
		conn, err := dialler.DialAgent(t.Context(), listener.Address(), site)
		must(t, err)
		t.Cleanup(conn.Close)
		accepted := accept(t, listener)
		if err := accepted.CheckAgent("Oslo"); (err == nil) != isOslo {
			t.Errorf("%s as Oslo: %v", dialler.renewals.Current().Identity, err)
		}
		wantError(t, accepted.CheckAgent("coordinator"), fault.ErrBadInput, dialler.renewals.Current().Identity.String())
	}
}

func TestSettingsAreCheckedAtTheStart(t *testing.T) {
	dir, who := newCertificates(t), pki.Agent(site)
	for words, s := range map[string]Security{
		`belongs to agent "Oslo", but this is agent "New York"`: security(dir, pki.Agent("Oslo")),
		"--tls and --insecure": {TLSDir: pki.BundleDir(dir, who), Insecure: true},
		"not a bundle":         {TLSDir: dir},
	} {
		_, err := NewGRPC(who, s, zap.NewNop())
		wantError(t, err, fault.ErrBadInput, words)
	}
	for days, warnings := range map[int]int{29: 1, 31: 0} {
		renew(t, dir, who, pki.Days(days))
		core, logs := observer.New(zap.WarnLevel)
		_, err := NewGRPC(who, security(dir, who), zap.New(core))
		if err != nil || logs.FilterMessageSnippet("expires soon").Len() != warnings {
			t.Errorf("with %d days left: %v, %v", days, err, logs.All())
		}
	}
}

func TestPlaintextIsPermittedOnlyOnLoopback(t *testing.T) {
	insecure, err := NewGRPC(pki.Coordinator(), Security{Insecure: true}, zap.NewNop())
	must(t, err)
	withTLS := secured(t, newCertificates(t), pki.Coordinator())
	for text, loopback := range map[string]bool{
		"127.0.0.1": true, "127.9.9.9": true, "::1": true, "::ffff:127.0.0.1": true,
		"0.0.0.0": false, "::": false, "192.0.2.1": false, "2001:db8::1": false,
	} {
		ip := netip.MustParseAddr(text)
		if (plaintext(t).permit(ip) == nil) != loopback || insecure.permit(ip) != nil || withTLS.permit(ip) != nil {
			t.Errorf("%s is judged wrongly", ip)
		}
	}
}

func TestListenAndDialApplyTheLoopbackRule(t *testing.T) {
	g := plaintext(t)
	_, port, _ := net.SplitHostPort(listen(t, g).Address())
	for _, host := range []string{"", "0.0.0.0"} { // Were it let through, a dial would reach our own listener.
		_, err := g.Listen(host+":0", nil)
		wantError(t, err, fault.ErrBadInput, "--tls", "--insecure")
		_, err = g.DialCoordinator(t.Context(), host+":"+port)
		wantError(t, err, fault.ErrBadInput, "--tls", "--insecure")
	}
	named, err := g.Listen("localhost:0", nil)
	must(t, err)
	named.Close()
}

func TestMalformedAddressesAreBadInput(t *testing.T) {
	for _, address := range []string{"", "7000", "127.0.0.1", "127.0.0.1:", "127.0.0.1:70000", "http://127.0.0.1:0"} {
		_, err := plaintext(t).Listen(address, nil)
		wantError(t, err, fault.ErrBadInput, "HOST:PORT")
		_, err = plaintext(t).DialCoordinator(t.Context(), address)
		wantError(t, err, fault.ErrBadInput, "HOST:PORT")
	}
}

func TestARevocationReachesThoseWhoAreRunning(t *testing.T) {
	dir := newCertificates(t)
	coordinator, agent := secured(t, dir, pki.Coordinator()), secured(t, dir, pki.Agent(site))
	oslo, agentsListener := secured(t, dir, pki.Agent("Oslo")), listen(t, agent)
	listener, dialled, accepted := pair{coordinator, agent}.link(t)
	kept, keptThere := dial(t, oslo, listener), accept(t, listener)
	idle, err := agent.connect(t.Context(), listener.Address())
	must(t, err)
	defer idle.close()

	_, err = pki.Revoke(dir, []string{site})
	must(t, err)
	const revoked = `the certificate of agent "New York" has been revoked`
	_, err = grpc_health_v1.NewHealthClient(idle).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{})
	wantWords(t, fmt.Sprint(err), revoked)
	_, err = QueryStatus(t.Context(), listener.Address(), security(dir, pki.Agent(site)))
	wantError(t, err, fault.ErrLink, "revoked")
	_, err = oslo.DialAgent(t.Context(), agentsListener.Address(), site)
	wantError(t, err, fault.ErrLink, revoked)
	wantError(t, <-receiving(accepted), fault.ErrLink, revoked)
	wantError(t, <-receiving(dialled), fault.ErrLink)
	closeDeliversWhatWasSent(t, kept, keptThere)
}

func TestTheRevocationListMayLieOutsideTheBundle(t *testing.T) {
	dir := newCertificates(t)
	s := security(dir, pki.Coordinator())
	s.CRL = filepath.Join(t.TempDir(), "list")
	coordinator, err := NewGRPC(pki.Coordinator(), s, zap.NewNop())
	must(t, err)
	_, err = pki.Revoke(dir, []string{site})
	must(t, err)
	must(t, os.Rename(filepath.Join(s.TLSDir, pki.RevocationFile), s.CRL))
	wantRefusedOnBothSides(t, coordinator, secured(t, dir, pki.Agent(site)), "revoked", "revoked")
}
