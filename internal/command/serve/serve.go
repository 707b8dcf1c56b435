// Package serve is the command `kedge serve`.
package serve

import (
	"cmp"
	"context"
	"net"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/display/overview"
	"github.com/kedge-opt/kedge/internal/hub"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/agent"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// New returns the command.
func New() *cobra.Command {
	var h kedge.Hub
	var pageAddress string
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a hub: keep the sites connected, and run analysts' jobs on them",
		Long: `A hub is a coordinator that stays up. Agents with --stay call it, and analysts
submit jobs to the same port by giving --hub to fit, describe, survival or validate.
It runs one job at a time, and analysts take turns. After a stop or a crash, the
same command goes on with the same jobs.`,
		Example: `  kedge serve --listen 127.0.0.1:7400 --state-dir state --agents 3
  kedge serve --listen :7400 --tls coordinator --state-dir state --sites oslo,lima,accra \
      --http localhost:8080`,
		Args: cli.Arguments(cobra.NoArgs, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if h.Patience == 0 || h.Keep == 0 || h.MaxQueued == 0 { // the library would take these for "the default"
				return fault.Input("--patience, --keep and --max-queued must be positive")
			}
			h.Logger = cli.NewConsole(cmd).Log
			if pageAddress == "" {
				return kedge.Serve(cmd.Context(), h)
			}
			return serveWithPage(cmd.Context(), h, pageAddress)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	cli.AddEndpointFlags(cmd, &h.Endpoint, "the `HOST:PORT` for sites and analysts")
	_ = flags.MarkHidden("insecure") // it is there only to be refused with a reason
	flags.StringVar(&h.StateDir, "state-dir", "", "a `DIR` for the queue, the results and the checkpoints")
	flags.IntVar(&h.Agents, "agents", 0, "the sites have the ids 0..`N`-1")
	flags.StringSliceVar(&h.Sites, "sites", nil, "or these `IDS`")
	flags.StringVar(&h.Graph, "graph", mixing.Default, "the `NAME` of a graph that joins them, or a file that also names them")
	flags.DurationVar(&h.Patience, "patience", agent.DefaultPatience,
		"the `DURATION` for which a job waits for a site, unless it has its own")
	flags.DurationVar(&h.Keep, "keep", hub.DefaultKeep, "the `DURATION` for which a job and its result are kept after its end")
	flags.IntVar(&h.MaxQueued, "max-queued", hub.DefaultMaxQueued, "refuse a job of an analyst who has `N` unfinished ones")
	flags.StringVar(&pageAddress, "http", "", "serve the sites, the queue, every job's report and /metrics at `HOST:PORT`")
	cli.AddLogFlags(cmd)
	for _, name := range []string{"listen", "state-dir"} {
		_ = cmd.MarkFlagRequired(name)
	}
	return cmd
}

// serveWithPage opens the page once the hub listens, since the page is a client of the hub.
func serveWithPage(ctx context.Context, h kedge.Hub, pageAddress string) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	closePage, pageErr := func() {}, error(nil)
	h.Listening = func(address string) {
		closer, err := cli.ServePage(pageAddress, pageOf(h.Endpoint, address), h.Logger, "every analyst's jobs and results")
		if err != nil {
			pageErr = err
			stop()
			return
		}
		closePage = closer
	}
	err := kedge.Serve(ctx, h)
	closePage()
	return cmp.Or(err, pageErr)
}

func pageOf(e kedge.Endpoint, listening string) http.Handler {
	if host, port, _ := net.SplitHostPort(listening); net.ParseIP(host).IsUnspecified() {
		listening = net.JoinHostPort("127.0.0.1", port)
	}
	status := func(ctx context.Context) (*kedgev1.Status, error) {
		return transport.QueryStatus(ctx, listening, transport.Security{TLSDir: e.TLSDir, Certificate: e.Certificate})
	}
	own := kedge.Endpoint{TLSDir: e.TLSDir, Certificate: e.Certificate}
	return overview.Hub{Client: kedge.Client{Hub: listening, Endpoint: own}, Status: status}.Handler()
}
