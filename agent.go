package kedge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/minimize"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/peer"
)

// Agent describes one site of a network.
type Agent struct {
	// ID is a number from 0, or a node's name in the job's graph file.
	ID   string
	Site Site
	// Cost takes the place of Site in a run that [RunMinimize] leads.
	Cost *Cost `json:"-"`
	// Algorithms are those that the run may ask for in [Problem.Algorithm]. It finds one by its name.
	Algorithms []peer.Algorithm `json:"-"`
	// Coordinator is the coordinator's HOST:PORT.
	Coordinator string
	Endpoint    Endpoint
	// Advertise is where neighbours reach the agent. By default that is
	// Endpoint.Listen, with the address that the coordinator sees for 0.0.0.0.
	Advertise string
	// Proxy is the URL of an HTTP CONNECT proxy for every call that the agent
	// makes. Without it, HTTPS_PROXY and NO_PROXY apply when a direct call fails.
	Proxy string

	// Stay serves job after job, and waits for each without limit.
	Stay bool
	// Policy is the file of what the site agrees to. It is read once, at the start.
	Policy string
	// Audit is a file that gets JSON lines: each job, each refusal, and what left the site.
	Audit string
	// Models is a directory that gets each finished job's model or summary.
	Models string

	// StateDir keeps checkpoints, so that the same call resumes an interrupted run.
	StateDir string
	// Patience bounds the wait for the coordinator; by default it is the run's own.
	Patience time.Duration
	Logger   *zap.Logger
}

// RunAgent takes part in one run, and returns nil once the coordinator has the
// model. With Stay it returns when ctx ends, with nil if that is between jobs.
func RunAgent(ctx context.Context, a Agent) error { return publicError(a.run(ctx)) }

func (a Agent) run(ctx context.Context) (err error) {
	if a.ID == "" || a.Coordinator == "" || a.Patience < 0 {
		return fault.Input("an agent needs an --id, the address of its --coordinator, and a --patience that is not negative")
	}
	if a.Advertise != "" && a.Endpoint.Listen == "" {
		return fault.Input("--advertise says where --listen is reached; give both, or neither for a site that only dials out")
	}
	config := agent.Config{
		ID: a.ID, Coordinator: a.Coordinator, Listen: a.Endpoint.Listen, Advertise: a.Advertise,
		Patience: a.Patience, Stay: a.Stay, Log: loggerOr(a.Logger),
	}
	if a.Cost != nil {
		if a.Site.File != "" || a.Site.Rows != nil {
			return fault.Input("agent %s has both a Site and a Cost; give one of them", a.ID)
		}
		if a.Policy != "" || a.Models != "" {
			return fault.Input("agent %s has a Cost, and Policy and Models need a Site's rows; leave them out", a.ID)
		}
		if config.Worker, err = a.costWorker(); err != nil {
			return err
		}
		return a.attend(ctx, config)
	}
	if len(a.Algorithms) > 0 {
		return fault.Input("agent %s has Algorithms, which run only on a Cost; leave them out", a.ID)
	}
	if config.Policy, err = a.readPolicy(config.Log); err != nil {
		return err
	}
	site, err := a.worker(config.Policy, config.Log)
	if err != nil {
		return err
	}
	config.Worker, config.Explain = newWorker(site), site.Explain
	if a.Models != "" {
		if config.KeepModel, err = a.modelKeeper(site, config.Log); err != nil {
			return err
		}
	}
	return site.Explain(a.attend(ctx, config))
}

// attend gives the agent its network, its audit and its state directory, and runs it.
func (a Agent) attend(ctx context.Context, config agent.Config) (err error) {
	network, err := a.Endpoint.network(pki.Agent(a.ID), a.Proxy, config.Log)
	if err != nil {
		return err
	}
	config.Network = network
	defer watchExpiry(ctx, network)()
	if a.Audit != "" {
		if config.Audit, err = audit.Open(a.Audit); err != nil {
			return err
		}
	}
	if a.StateDir != "" {
		if config.Store, err = checkpoint.Open(a.StateDir); err != nil {
			return err
		}
		defer config.Store.Close()
	}
	return agent.Run(ctx, config)
}

func (a Agent) costWorker() (*minimize.Worker, error) {
	named := map[string]bool{}
	for _, algorithm := range a.Algorithms {
		if err := host.Check(algorithm); err != nil {
			return nil, err
		}
		if named[algorithm.Name] {
			return nil, fault.Input("agent %s has two algorithms named %s; give each its own Name", a.ID, algorithm.Name)
		}
		named[algorithm.Name] = true
	}
	return minimize.NewWorker(a.ID, oracle.Cost(*a.Cost), memory.NewBudget(), a.Algorithms...)
}

func (a Agent) readPolicy(log *zap.Logger) (policy.Policy, error) {
	if a.Policy == "" {
		return policy.Policy{}, nil
	}
	p, err := policy.Read(a.Policy)
	if err == nil && p.NeedsCertificates() && a.Endpoint.TLSDir == "" {
		log.Warn("without --tls no neighbour's id is certified, so the policy's neighbours and masks hold only against an honest coordinator")
	}
	return p, err
}

func (a Agent) worker(p policy.Policy, log *zap.Logger) (*regression.Site, error) {
	source, err := a.Site.source("site " + a.ID)
	if err != nil {
		return nil, err
	}
	// The rows are read once the job is known, but a file that cannot be opened is refused now.
	site := regression.NewGuarded(source, memory.NewBudget(), p, log)
	reader, err := source.Open()
	if a.Stay && errors.Is(err, dataset.ErrUnavailable) {
		log.Warn("the site stays, and tries its database again with each job", zap.Error(err))
		return site, nil
	}
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	if p.MinDifference > 0 {
		if err := site.KeepHistory(a.historyDir()); err != nil {
			return nil, err
		}
	}
	return site, site.CheckPolicy(reader)
}

// historyDir is where min-difference records the rows that jobs have used. Several sites may share one policy file.
func (a Agent) historyDir() string {
	if a.StateDir != "" {
		return filepath.Join(a.StateDir, "rows-used")
	}
	return a.Policy + "." + url.PathEscape(a.ID) + ".rows-used"
}

// modelKeeper returns what saves a run's model under a.Models, with the intercept that the site has kept to itself.
func (a Agent) modelKeeper(site *regression.Site, log *zap.Logger) (func(run string, text []byte) error, error) {
	pathOf := func(run string) string { return filepath.Join(a.Models, run+".json") }
	if err := os.MkdirAll(a.Models, 0o755); err != nil {
		return nil, fault.Input("--models: %w", err)
	}
	if err := atomicfile.ClearLeftovers(a.Models); err != nil {
		log.Warn("cannot clear a half-written model", zap.Error(err))
	}
	return func(run string, text []byte) error {
		if result, isSummary := decodeSummary(text); isSummary {
			return result.Save(pathOf(run))
		}
		model, err := decodeModel(bytes.NewReader(text))
		if model.Format > latestModelFormat {
			return fmt.Errorf("it has format %d, and this kedge reads up to format %d; upgrade kedge here", model.Format, latestModelFormat)
		} else if err != nil {
			return fmt.Errorf("it is not a valid model: %w", err)
		}
		for k, s := range model.SiteIntercepts {
			if own := site.KeptIntercept(run); s.Site == a.ID && s.Kept && own != nil {
				model.SiteIntercepts[k].Intercept = own
			}
		}
		model.Baseline.adoptKept(a.ID, site.KeptBaseline(run))
		if err := model.Save(pathOf(run)); err != nil {
			return err
		}
		log.Info("kept the model", zap.String("file", pathOf(run)))
		return nil
	}, atomicfile.CheckWritable(pathOf("model"))
}
