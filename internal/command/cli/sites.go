package cli

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// mostAgents turns a slip of the finger into a message rather than a stalled machine.
const mostAgents = 5000

// Sites are the flags that say where an analysis finds its rows: in files that this
// process reads, on a hub or, for a summary, at agents that call it.
// A fit has a command of its own for those.
type Sites struct {
	flags               *JobFlags
	format, usualFormat kedge.FileFormat
	overGRPC            func() bool
	// client's Endpoint also serves --listen.
	client kedge.Client
	detach bool
}

// AddSites registers them, and the flags of the analysis.
func AddSites(cmd *cobra.Command, flags *JobFlags) *Sites {
	s := &Sites{flags: flags}
	cmd.Flags().IntVar(&flags.Options.Agents, "agents", 0, "cut a single file into `N` consecutive blocks")
	cmd.Flags().StringVar(&flags.Options.SitesBy, "sites-by", "", "or make a site of each value of this `COLUMN`")
	cmd.Flags().StringSliceVar(&flags.Options.IDs, "ids", nil, "the ids `A,B` of the files' sites (default their numbers from 0)")
	s.overGRPC = AddTransportFlag(cmd)
	flags.Add(cmd)
	AddFileFlags(cmd.Flags(), &s.format)
	s.usualFormat = s.format
	// Unlike Args, this follows the variables and the file of settings.
	cmd.PreRunE = s.Files(0, "one or more data files")
	if !job.IsFit(flags.Analysis) {
		end := section(cmd.Flags(), "Across machines")
		AddEndpointFlags(cmd, &s.client.Endpoint, "in place of files, wait at `HOST:PORT` for --agents agents, or those of --graph")
		end()
	}
	s.addHubFlags(cmd)
	return s
}

// AddTransportFlag registers --transport.
func AddTransportFlag(cmd *cobra.Command) (overGRPC func() bool) {
	name := "grpc"
	AddChoice(cmd, &name, "transport", []string{"grpc", "memory"}, "how the agents talk, to the same result")
	return func() bool { return name == "grpc" }
}

// Files returns the check that a command has files after so many other arguments, unless its sites are elsewhere.
func (s *Sites) Files(others int, what string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		least := others + 1
		if s.client.Hub != "" || s.listens() {
			least = others
		}
		return Arguments(cobra.MinimumNArgs(least), what)(cmd, args)
	}
}

// listens tells whether agents are to call. A fit has --tls only for a hub, and on files ignores KEDGE_TLS.
func (s *Sites) listens() bool {
	return s.client.Endpoint != (kedge.Endpoint{}) && !job.IsFit(s.flags.Analysis)
}

// Run carries out the flags' request on these files, or on the agents if there are none.
func (s *Sites) Run(cmd *cobra.Command, files []string) error {
	switch {
	case s.client.Hub != "":
		return s.runOnHub(cmd, files)
	case s.detach || len(s.client.Sites) > 0:
		return fault.Input("--detach and --sites are for a hub; add --hub HOST:PORT, or divide a file with --sites-by")
	}
	run, err := s.runner(cmd, files)
	if err == nil {
		_, err = s.flags.Lead(cmd, files, run)
	}
	return err
}

func (s *Sites) runner(cmd *cobra.Command, files []string) (Runner, error) {
	if s.listens() {
		if len(files) > 0 {
			return nil, fault.Input("with --listen the rows are the agents'; give files or the flags of a network, not both")
		}
		return func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
			return kedge.Lead(cmd.Context(), s.client.Endpoint, request, options)
		}, nil
	}
	if n := max(s.flags.Options.Agents, len(files)); n > mostAgents {
		return nil, fault.Input("%d agents are too many for one process; give --agents or files up to %d", n, mostAgents)
	}
	sites := make([]kedge.Site, len(files))
	for i, file := range files {
		sites[i] = kedge.Site{File: file, Format: s.format}
	}
	s.flags.Options.GRPC = s.overGRPC()
	TuneForFit(sites)
	return func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
		return kedge.Run(cmd.Context(), sites, request, options)
	}, nil
}
