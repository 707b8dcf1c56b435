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
// process reads or, for a summary, at agents that call it. A fit has a command of its own for those.
type Sites struct {
	flags    *JobFlags
	format   kedge.FileFormat
	overGRPC func() bool
	endpoint kedge.Endpoint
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
	if !job.IsFit(flags.Analysis) {
		defer section(cmd.Flags(), "Across machines")()
		AddEndpointFlags(cmd, &s.endpoint, "in place of files, wait at `HOST:PORT` for --agents agents, or those of --graph")
	}
	return s
}

// AddTransportFlag registers --transport.
func AddTransportFlag(cmd *cobra.Command) (overGRPC func() bool) {
	name := "grpc"
	AddChoice(cmd, &name, "transport", []string{"grpc", "memory"}, "how the agents talk, to the same result")
	return func() bool { return name == "grpc" }
}

// Run carries out the flags' request on these files, or on the agents if there are none.
func (s *Sites) Run(cmd *cobra.Command, files []string) error {
	run, err := s.runner(cmd, files)
	if err == nil {
		_, err = s.flags.Lead(cmd, files, run)
	}
	return err
}

func (s *Sites) runner(cmd *cobra.Command, files []string) (Runner, error) {
	if s.endpoint != (kedge.Endpoint{}) {
		if len(files) > 0 {
			return nil, fault.Input("with --listen the rows are the agents'; give files or the flags of a network, not both")
		}
		return func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
			return kedge.Lead(cmd.Context(), s.endpoint, request, options)
		}, nil
	}
	if err := Arguments(cobra.MinimumNArgs(1), "one or more data files")(cmd, files); err != nil {
		return nil, err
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
