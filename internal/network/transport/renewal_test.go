package transport

import (
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

func TestTheHandshakeNamesTheDialledHost(t *testing.T) {
	dir := newCertificates(t)
	coordinator, agent := secured(t, dir, pki.Coordinator()), secured(t, dir, pki.Agent(site))
	names := make(chan string, 1)
	coordinator.tls.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		names <- hello.ServerName
		return coordinator.tls, nil
	}
	_, port, _ := net.SplitHostPort(listen(t, coordinator).Address())
	at(agent, "127.0.0.1")
	conn, err := agent.DialCoordinator(t.Context(), "hub.test:"+port)
	must(t, err)
	conn.Close()
	if name := <-names; name != "hub.test" {
		t.Errorf("the handshake named %q", name)
	}
}

func TestBothEndsTakeUpARenewedCertificateButNoStrangers(t *testing.T) {
	dir := newCertificates(t)
	coordinator, agent := secured(t, dir, pki.Coordinator()), secured(t, dir, pki.Agent(site))
	listener := listen(t, coordinator)
	wantRenewed := func() {
		t.Helper()
		for _, conn := range []Conn{dial(t, agent, listener), accept(t, listener)} {
			if peer := PeerOf(conn); time.Until(peer.Certificate.NotAfter) < 999*24*time.Hour {
				t.Errorf("%s shows its old certificate", peer.Identity)
			}
		}
	}
	_, err := pki.Renew(dir, nil, pki.Days(1000))
	must(t, err)
	wantRenewed()
	own := pki.BundleDir(dir, pki.Agent(site))
	for _, stranger := range []string{pki.BundleDir(dir, pki.Agent("Oslo")), pki.BundleDir(newCertificates(t), pki.Agent(site))} {
		for _, name := range []string{pki.CAFile, pki.KeyFile, pki.CertificateFile} {
			must(t, os.Rename(filepath.Join(stranger, name), filepath.Join(own, name)))
			wantRenewed()
		}
	}
}

func TestExpiryIsAnnouncedDailyUntilTheRenewal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const day = 24 * time.Hour
		dir, who := newCertificates(t), pki.Agent(site)
		core, logs := observer.New(zap.WarnLevel)
		g, err := NewGRPC(who, security(dir, who), zap.New(core))
		must(t, err)
		go g.WatchExpiry(t.Context())
		time.Sleep((pki.DefaultDays+3)*day + time.Hour)
		renew(t, dir, who, pki.Days(100))
		time.Sleep(10 * day)
		if soon, past := logs.FilterMessageSnippet("expires soon").Len(), logs.FilterLevelExact(zap.ErrorLevel).Len(); soon != 30 || past != 3 {
			t.Errorf("%d warnings before the end, and %d errors after it", soon, past)
		}
	})
}

func TestAListenerRemembersWhyASiteWasRefusedUntilItGetsIn(t *testing.T) {
	dir, who := newCertificates(t), pki.Agent(site)
	coordinator := secured(t, dir, pki.Coordinator())
	logs := logOf(coordinator)
	listener := listen(t, coordinator)
	renew(t, dir, who, hours(-2, -1))
	_, err := unchecked(t, dir, who).DialCoordinator(t.Context(), listener.Address())
	wantRefusal(t, logs, "expired on")
	wantWords(t, fmt.Sprint(err), "expired on")
	wantWords(t, fmt.Sprint(WhyRefused(listener, site)), "expired on")
	renew(t, dir, who, pki.Days(1))
	dial(t, secured(t, dir, who), listener)
	must(t, WhyRefused(listener, site))
}
