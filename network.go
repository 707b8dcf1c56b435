package kedge

import (
	"context"
	"sync"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Endpoint is a participant's place on the network. Without TLSDir only
// loopback addresses are allowed, unless Insecure is set.
type Endpoint struct {
	// Listen is HOST:PORT. An agent without one only dials out, and the
	// coordinator relays the edges that neither end can dial.
	Listen string
	// TLSDir holds the participant's bundle, as `kedge certs` makes it.
	TLSDir   string
	Insecure bool
	// CRL is the file of revoked certificates; by default ca.crl in TLSDir. It may
	// appear or change while the participant runs.
	CRL string
	// Certificate is the file in which a renewed certificate appears; by default tls.crt in TLSDir.
	Certificate string
}

func (e Endpoint) security(proxy string) transport.Security {
	return transport.Security{TLSDir: e.TLSDir, CRL: e.CRL, Certificate: e.Certificate, Insecure: e.Insecure, Proxy: proxy}
}

func (e Endpoint) network(self pki.Identity, proxy string, log *zap.Logger) (*transport.GRPC, error) {
	return transport.NewGRPC(self, e.security(proxy), log)
}

// watchExpiry warns daily of a certificate that is about to expire, until stop is called.
func watchExpiry(ctx context.Context, network *transport.GRPC) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	watching.Go(func() { network.WatchExpiry(ctx) })
	return func() {
		cancel()
		watching.Wait()
	}
}

// RunCoordinator waits at endpoint for options.Agents agents and leads them
// through the job. It returns as [Fit] does.
func RunCoordinator(ctx context.Context, endpoint Endpoint, job Job, options Options) (*Model, error) {
	return resultAs[*Model](Lead(ctx, endpoint, Request{Job: job}, options))
}

// Lead is [RunCoordinator] for any request.
func Lead(ctx context.Context, endpoint Endpoint, request Request, options Options) (Result, error) {
	if options.SitesBy != "" {
		return nil, fault.Input("SitesBy divides a file, and a coordinator has none; use Fit, or kedge split")
	}
	graph, err := request.Job.graph(options.Agents)
	if err != nil {
		return nil, err
	}
	p, err := request.plan(graph, options)
	if err != nil {
		return nil, err
	}
	return p.outcome(endpoint.lead(ctx, p.config, options.StateDir))
}

// RunMinimize waits at endpoint for options.Agents agents that each have a Cost,
// and leads them through the problem. It returns as [Minimize] does.
func RunMinimize(ctx context.Context, endpoint Endpoint, problem Problem, options Options) (*Solution, error) {
	config, task, err := problem.config(options.Agents, options)
	if err != nil {
		return nil, err
	}
	return solved(task, endpoint.lead(ctx, config, options.StateDir))
}

// lead runs a coordinator at the endpoint.
func (e Endpoint) lead(ctx context.Context, config coordinator.Config, stateDir string) (err error) {
	if e.Listen == "" {
		return fault.Input("there is no address to listen on; give --listen HOST:PORT")
	}
	config.Listen, config.Remote = e.Listen, true
	config.Listening = func(address string) {
		config.Log.Info("listening", zap.String("address", address), zap.Int("agents", config.Graph.Len()))
	}
	if config.Network, err = e.network(pki.Coordinator(), "", config.Log); err != nil {
		return err
	}
	if stateDir != "" {
		if config.Store, err = checkpoint.Open(stateDir); err != nil {
			return err
		}
		defer config.Store.Close()
	}
	return coordinator.Run(ctx, config)
}
