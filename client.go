package kedge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/hub"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// cancelTimeout bounds the call that cancels a job whose context has ended.
const cancelTimeout = 5 * time.Second

// Client is an analyst's way to a [Hub]. It holds no connection between calls, and any number may run at once.
// A call whose connection breaks is made again, for as long as its patience.
type Client struct {
	// Hub is the hub's HOST:PORT.
	Hub string
	// Endpoint has the analyst's bundle, and no Listen.
	Endpoint Endpoint
	// Proxy is as in [Agent].
	Proxy string
	// Sites are those of the hub's that a job runs on; by default all.
	Sites []string
	// Accepted, if set, is told a job's id once the hub has stored it.
	Accepted func(id string)
}

// Fit is [Fit] on the hub's sites. It ends as [Client.Run] does.
func (c Client) Fit(ctx context.Context, job Job, options Options) (*Model, error) {
	return resultAs[*Model](c.Run(ctx, Request{Job: job}, options))
}

// Run submits a request and waits for its result. If ctx ends first, the job is cancelled.
//
// Files, the job's Graph among them, are on this machine. Without a Method, a fit on a site that is
// masked-only runs as "newton". Progress is called about ten times a second rather than every round.
func (c Client) Run(ctx context.Context, request Request, options Options) (Result, error) {
	order, err := c.order(request, options)
	if err = cmp.Or(err, checkFiles(options)); err != nil {
		return nil, err
	}
	order.Attended = true
	caller, err := c.caller(options)
	if err != nil {
		return nil, err
	}
	var result Result
	if err = c.submit(ctx, caller, order); err == nil {
		result, err = await(ctx, caller, order.Id, options)
	}
	if ctx.Err() != nil && result == nil {
		return nil, withdraw(ctx, caller, order.Id)
	}
	return result, err
}

// Submit returns a job's id once the hub has stored it. The files and Progress of options are for [Client.Wait].
func (c Client) Submit(ctx context.Context, request Request, options Options) (id string, err error) {
	order, err := c.order(request, options)
	if err != nil {
		return "", err
	}
	caller, err := c.caller(options)
	if err != nil {
		return "", err
	}
	if err = c.submit(ctx, caller, order); err == nil {
		return order.Id, nil
	}
	if ctx.Err() != nil {
		err = withdraw(ctx, caller, order.Id)
	}
	return "", err
}

// Wait returns what [Client.Run] would have, and writes the same files. If ctx ends first, the job goes on.
func (c Client) Wait(ctx context.Context, id string, options Options) (Result, error) {
	caller, err := c.caller(options)
	if err = cmp.Or(err, checkFiles(options)); err != nil {
		return nil, err
	}
	result, err := await(ctx, caller, id, options)
	if ctx.Err() != nil && result == nil {
		return nil, fault.Mark(ctx.Err(), fmt.Errorf("interrupted; job %s goes on", id))
	}
	return result, err
}

func (c Client) caller(options Options) (*hub.Client, error) {
	if c.Hub == "" {
		return nil, fault.Input("there is no hub to call; give --hub HOST:PORT")
	}
	log := loggerOr(options.Logger)
	network, err := transport.NewCaller(c.Endpoint.security(c.Proxy), log)
	return &hub.Client{Network: network, Address: c.Hub, Patience: cmp.Or(options.Patience, agent.DefaultPatience), Log: log}, err
}

func (c Client) order(request Request, options Options) (order *kedgev1.SubmitJobRequest, err error) {
	if options.Agents != 0 || options.SitesBy != "" || options.IDs != nil || options.StateDir != "" {
		return nil, fault.Input("a hub has its own sites and state, so leave out --agents, --sites-by, --ids and --state-dir; " +
			"--sites chooses among its sites")
	}
	order = &kedgev1.SubmitJobRequest{
		Id: wire.NewRun(), Sites: c.Sites, Seed: request.Job.Seed, PatienceNanos: int64(options.Patience),
		DropLost: options.DropLost, MinSites: int32(options.MinSites), CheckpointEvery: int32(options.CheckpointEvery),
	}
	switch name := request.Job.Graph; {
	case name == "" || slices.Contains(mixing.Names(), name):
		order.Graph = name
	case len(c.Sites) > 0:
		return nil, fault.Input("--sites and the graph in %s both say which sites take part; give one of them", name)
	default:
		graph, err := request.Job.graph(0)
		if err != nil {
			return nil, err
		}
		order.Sites, order.Edges = graph.Names(), hub.EdgesOf(graph)
	}
	request.Job.Graph = ""
	order.Request, err = encodeRequest(request)
	return order, err
}

// encodeRequest leaves out every field that is at its zero value, so that an older hub
// refuses only the jobs that use what it does not know.
func encodeRequest(request Request) ([]byte, error) {
	text, err := setFields(reflect.ValueOf(request))
	if err != nil {
		return nil, fault.Input("the job has a number that is not finite, or cannot be sent for another reason: %w", err)
	}
	return text, nil
}

func setFields(value reflect.Value) (text json.RawMessage, err error) {
	if value.Kind() != reflect.Struct {
		return json.Marshal(value.Interface())
	}
	fields := map[string]json.RawMessage{}
	for field, content := range value.Fields() {
		if content.IsZero() || !field.IsExported() {
			continue
		}
		if fields[field.Name], err = setFields(content); err != nil {
			return nil, err
		}
	}
	return json.Marshal(fields)
}

func checkFiles(options Options) error {
	if options.Trace == "" {
		return options.checkWritable()
	}
	return cmp.Or(options.checkWritable(), atomicfile.CheckWritable(options.Trace))
}

func (c Client) submit(ctx context.Context, caller *hub.Client, order *kedgev1.SubmitJobRequest) error {
	if err := caller.Submit(ctx, order); err != nil {
		return err
	}
	caller.Log.Info("the hub has the job", zap.String("id", order.Id))
	if c.Accepted != nil {
		c.Accepted(order.Id)
	}
	return nil
}

// withdraw cancels a job whose caller has given up. The hub may have it even if its answer never came.
func withdraw(ended context.Context, caller *hub.Client, id string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ended), cancelTimeout)
	defer cancel()
	outcome := ""
	switch j, err := caller.Cancel(ctx, id); {
	case errors.Is(err, ErrBadInput): // the hub never had it
	case err != nil:
		outcome = fmt.Sprintf(", but the hub cannot be told; cancel job %s with `kedge jobs cancel`", id)
	default:
		outcome = fmt.Sprintf("; job %s is %s", id, j.State)
	}
	return fault.Mark(ended.Err(), errors.New("interrupted"+outcome))
}

func await(ctx context.Context, caller *hub.Client, id string, options Options) (Result, error) {
	j, err := caller.Watch(ctx, id, func(snapshot *kedgev1.WatchJobResponse) bool {
		if options.Progress != nil && snapshot.Status != nil {
			options.Progress(progressOf(snapshot.Status))
		}
		return true
	})
	if errors.Is(err, fault.ErrLink) && j != nil {
		return nil, fmt.Errorf("%w; job %s stays there, for `kedge jobs fetch`", err, id)
	} else if err != nil {
		return nil, err
	}
	var unwritten error
	if options.Trace != "" && j.Started != 0 {
		unwritten = atomicfile.Write(options.Trace, 0o644, func(w io.Writer) error {
			return caller.Fetch(ctx, id, kedgev1.JobFile_JOB_FILE_TRACE, w)
		})
	}
	if j.State != hub.Done {
		return nil, errorOf(j)
	}
	var text bytes.Buffer
	if err := caller.Fetch(ctx, id, kedgev1.JobFile_JOB_FILE_RESULT, &text); err != nil {
		return nil, err
	}
	result, err := Request{Analysis: j.Analysis}.Decode(text.Bytes())
	if err != nil {
		return nil, err
	}
	return result, cmp.Or(options.save(result), unwritten, errorOf(j))
}
