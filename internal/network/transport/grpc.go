package transport

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/stats"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// expiryCheck is how often a participant that stays up looks at its own certificate.
const expiryCheck = 24 * time.Hour

// Security says how links are protected and which way they leave. The zero value
// is plaintext, confined to loopback.
type Security struct {
	// TLSDir holds the participant's bundle from `kedge certs`.
	TLSDir string
	// CRL is the file of the revocation list, if that is not in the bundle.
	CRL string
	// Certificate is the file in which a renewed certificate appears, if that is not in the bundle.
	Certificate string
	// Insecure allows plaintext at any address.
	Insecure bool
	// Proxy, if set, is the URL of an HTTP CONNECT proxy for every dial.
	Proxy string
}

// GRPC is one participant's Network over gRPC. Each Conn is one stream on a TCP
// connection of its own.
type GRPC struct {
	// Stats, if set, is given gRPC's own statistics of the links that Listen accepts.
	Stats stats.Handler
	// Services, if set, adds more services to what Listen serves. They learn who calls from CallerOf.
	Services func(grpc.ServiceRegistrar)

	renewals     *pki.Renewals // nil without TLS
	tls          *tls.Config
	revocations  *pki.Revocations
	loopbackOnly bool
	limits       limits
	log          *zap.Logger

	names *resolver
	proxy *proxy // nil unless one was given
	login *proxyLogin
	// fallback returns the URL of the environment's proxy for an address, if any.
	fallback func(address string) string
	// needsProxy holds the addresses that were last reached that way, which is then tried first.
	needsProxy sync.Map
}

// NewGRPC returns the network of self, whose bundle it checks.
func NewGRPC(self pki.Identity, s Security, log *zap.Logger) (*GRPC, error) {
	g, err := newGRPC(s, log)
	if err != nil || g.renewals == nil {
		return g, err
	}
	if owner := g.renewals.Current().Identity; owner != self {
		return nil, fault.Input("the bundle in %s belongs to %s, but this is %s; give --tls its own bundle, %s",
			s.TLSDir, owner, self, self.DirName())
	}
	g.renewals.WarnOfExpiry()
	return g, nil
}

// WatchExpiry warns each day, until ctx ends, while the participant's certificate is near its end or past it.
func (g *GRPC) WatchExpiry(ctx context.Context) {
	daily := time.NewTicker(expiryCheck)
	defer daily.Stop()
	for g.renewals != nil {
		select {
		case <-daily.C:
			g.renewals.WarnOfExpiry()
		case <-ctx.Done():
			return
		}
	}
}

func newGRPC(s Security, log *zap.Logger) (g *GRPC, err error) {
	g = &GRPC{limits: defaultLimits, log: log, names: newResolver(), login: newProxyLogin(), fallback: environmentProxy()}
	if s.Proxy != "" {
		if g.proxy, err = parseProxy(s.Proxy); err != nil {
			return nil, fault.Input("--proxy: %w", err)
		}
	}
	switch {
	case s.TLSDir == "" && s.CRL != "":
		return nil, fault.Input("--crl revokes certificates, and there are none; give --tls too")
	case s.TLSDir == "" && s.Certificate != "":
		return nil, fault.Input("--certificate renews that of a bundle, and there is none; give --tls too")
	case s.TLSDir == "":
		g.loopbackOnly = !s.Insecure
		return g, nil
	case s.Insecure:
		return nil, fault.Input("--tls and --insecure contradict each other; give one of them")
	}
	bundle, err := pki.Load(s.TLSDir)
	if err != nil {
		return nil, err
	}
	renewals := bundle.Renewals(cmp.Or(s.Certificate, filepath.Join(s.TLSDir, pki.CertificateFile)), log)
	if err := renewals.Current().CheckDates(); err != nil {
		return nil, fault.Mark(fault.ErrBadInput, err)
	}
	if _, err := os.Stat(s.CRL); s.CRL != "" && errors.Is(err, fs.ErrNotExist) {
		log.Info("there is no revocation list yet; it will be read once it is there", zap.String("file", s.CRL))
	}
	return g, g.use(renewals, cmp.Or(s.CRL, filepath.Join(s.TLSDir, pki.RevocationFile)))
}

func (g *GRPC) use(renewals *pki.Renewals, revocationFile string) (err error) {
	g.revocations, err = renewals.Current().Revocations(revocationFile, g.log)
	g.renewals, g.tls = renewals, pki.Config(renewals, g.revocations)
	return err
}

// explainTLS puts a failed handshake in plain words.
func (g *GRPC) explainTLS(err error) error { return g.renewals.Current().Explain(err) }

// Listen implements Network. The listener also serves gRPC health and reflection.
func (g *GRPC) Listen(address string, status func() *kedgev1.Status) (Listener, error) {
	if err := checkAddress(address); err != nil {
		return nil, err
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fault.Input("cannot listen on %s: %w", address, err)
	}
	if err := g.permit(resolved.AddrPort().Addr()); err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	sockets, err := net.ListenTCP("tcp", resolved)
	if inUse(err) {
		return nil, errBusy(address)
	}
	if err != nil {
		return nil, fault.Input("cannot listen on %s: %w", address, withoutAddress(err))
	}
	return g.serve(sockets, status), nil
}

// permit keeps plaintext on this machine unless the user has said otherwise.
func (g *GRPC) permit(ip netip.Addr) error {
	if g.loopbackOnly && !ip.IsLoopback() {
		return fault.Input("without TLS only loopback addresses, such as 127.0.0.1, are allowed; " +
			"give --tls DIR with a bundle from `kedge certs`, or --insecure on a network that you trust")
	}
	return nil
}

func checkAddress(address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fault.Input("%q is not an address; write HOST:PORT with a port up to 65535, such as 127.0.0.1:7000", address)
	}
	return nil
}

func inUse(err error) bool {
	const windowsAddressInUse = syscall.Errno(10048)
	return errors.Is(err, syscall.EADDRINUSE) || runtime.GOOS == "windows" && errors.Is(err, windowsAddressInUse)
}

func errBusy(address string) error {
	return fault.Input("cannot listen on %s: the address is already in use; stop the process that has it, or choose another port", address)
}

// withoutAddress drops the part of a network error that our own message repeats.
func withoutAddress(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}
