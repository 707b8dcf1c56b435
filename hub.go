package kedge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/hub"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Hub describes a coordinator that stays up. It keeps its sites connected, and runs the jobs that analysts submit through a [Client].
type Hub struct {
	Endpoint Endpoint
	// The sites are numbered from 0 to Agents − 1, or named by Sites, or by the nodes of a Graph file.
	Agents int
	Sites  []string
	// Graph is a graph's name or a file, for the jobs that bring none; by default "expander".
	Graph string
	// StateDir keeps the queue, the results and the running job's checkpoints.
	StateDir string

	// Patience is that of the jobs that have none; by default 5 minutes.
	Patience time.Duration
	// Keep is how long a job and its result stay after its end; by default 30 days.
	Keep time.Duration
	// MaxQueued bounds the unfinished jobs of each analyst; by default 1,000.
	MaxQueued int

	// Listening, if set, is told the address once the hub accepts calls.
	Listening func(address string)
	Logger    *zap.Logger
}

// Serve runs a hub until ctx ends, which is no error. The same call then goes on with the same jobs, as it does after a crash.
func Serve(ctx context.Context, h Hub) error {
	config, err := h.config()
	if err != nil {
		return err
	}
	network, err := h.Endpoint.network(pki.Coordinator(), "", config.Log)
	if err != nil {
		return err
	}
	defer watchExpiry(ctx, network)()
	if revocations := network.Revocations(); revocations != nil {
		config.CheckRevoked = revocations.Check
	}
	if config.Checkpoints, err = checkpoint.Open(filepath.Join(h.StateDir, "checkpoints")); err != nil {
		return err
	}
	defer config.Checkpoints.Close()
	server, err := hub.Open(config)
	if err != nil {
		return err
	}
	network.Services = server.Register
	listener, err := network.Listen(h.Endpoint.Listen, server.Status)
	if err != nil {
		return errors.Join(err, server.Close())
	}
	config.Log.Info("listening", zap.String("address", listener.Address()), zap.Int("agents", config.Graph.Len()))
	if h.Listening != nil {
		h.Listening(listener.Address())
	}
	server.Run(ctx, listener)
	return server.Close()
}

func (h Hub) config() (config hub.Config, err error) {
	config = hub.Config{
		Planner: hubPlanner{}, Dir: h.StateDir, Log: loggerOr(h.Logger), Patience: cmp.Or(h.Patience, agent.DefaultPatience),
		Keep: cmp.Or(h.Keep, hub.DefaultKeep), MaxQueued: cmp.Or(h.MaxQueued, hub.DefaultMaxQueued),
	}
	name := cmp.Or(h.Graph, mixing.Default)
	named := slices.Contains(mixing.Names(), name)
	switch {
	case h.Endpoint.Listen == "" || h.StateDir == "":
		return config, fault.Input("a hub needs --listen HOST:PORT, and a --state-dir for its queue")
	case h.Endpoint.Insecure:
		return config, fault.Input("without certificates anyone could submit a job and read every result; give --tls, or listen on loopback")
	case h.Patience < 0 || h.Keep < 0 || h.MaxQueued < 0:
		return config, fault.Input("--patience, --keep and --max-queued cannot be negative")
	case len(h.Sites) > 0 && (h.Agents != 0 || !named), len(h.Sites) == 0 && h.Agents <= 0 && named:
		return config, fault.Input("say which sites the hub has, by one of --agents N, --sites A,B and --graph FILE")
	case len(h.Sites) > 0:
		if _, err = pki.Members(h.Sites, nil); err == nil {
			config.Graph, err = hub.NamedGraph(name, h.Sites, 0)
		}
	default:
		config.Graph, err = Job{Graph: name}.graph(h.Agents)
	}
	if named {
		config.GraphName = name
	}
	return config, fault.Mark(ErrBadInput, err)
}

// hubPlanner reads a hub's requests, which are the JSON of a Request.
type hubPlanner struct{}

func (hubPlanner) Plan(order *kedgev1.SubmitJobRequest, graph *mixing.Graph, log *zap.Logger) (hub.Plan, error) {
	request, err := decodeRequest(order.Request)
	if err != nil {
		return hub.Plan{}, err
	}
	if order.CheckpointEvery < 0 {
		return hub.Plan{}, fault.Input("--checkpoint-every cannot be negative")
	}
	options := Options{Patience: time.Duration(order.PatienceNanos), DropLost: order.DropLost, MinSites: int(order.MinSites), Logger: log}
	p, err := request.plan(graph, options)
	p.config.CheckpointEvery = int(order.CheckpointEvery)
	return hub.Plan{Analysis: cmp.Or(request.Analysis, "fit"), Config: p.config, Result: func() ([]byte, error) {
		result, shortfall := p.outcome(nil)
		text, err := json.Marshal(result)
		if err != nil {
			return nil, fmt.Errorf("the result cannot be stored: %w", err)
		}
		return text, shortfall
	}}, err
}

// Complete chooses the one method that every site allows, for a fit that names none.
func (hubPlanner) Complete(text []byte, abilities map[string][]string, log *zap.Logger) ([]byte, error) {
	request, err := decodeRequest(text)
	if err != nil || request.Job.Method != "" || !job.IsFit(request.Analysis) {
		return text, err
	}
	strict := slices.DeleteFunc(slices.Sorted(maps.Keys(abilities)), func(id string) bool { return !answersOnlyMasked(abilities[id]) })
	if len(strict) == 0 {
		return text, nil
	}
	log.Info("the job runs as --method newton, since the policy at " + words.Sites(strict) + " is masked-only")
	request.Job.Method = method.Newton
	return encodeRequest(request)
}

// answersOnlyMasked recognises the policy masked-only. A site leaves the questions that its policy forbids out of its
// abilities, and every release that has newton otherwise offers its plain gradient.
func answersOnlyMasked(abilities []string) bool {
	return slices.Contains(abilities, method.Newton) && !slices.Contains(abilities, "gradient")
}

func decodeRequest(text []byte) (request Request, err error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields() // to ignore an option would be to fit another model
	if err := decoder.Decode(&request); err != nil {
		return request, fault.Input("the hub cannot read the job (%w); if your kedge is newer than the hub's, upgrade that", err)
	}
	if request.Job.Graph != "" {
		return request, fault.Input("a job cannot name a file on the hub; give its graph beside the request, by name or as edges")
	}
	return request, nil
}
