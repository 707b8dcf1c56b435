package cli

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// AddClientFlags registers the flags by which an analyst reaches a hub. --tls may be there already.
func AddClientFlags(cmd *cobra.Command, client *kedge.Client) {
	cmd.Flags().StringVar(&client.Hub, "hub", "", "the `HOST:PORT` of 'kedge serve'")
	if cmd.Flags().Lookup("tls") == nil {
		cmd.Flags().StringVar(&client.Endpoint.TLSDir, "tls", "", "the `DIR` of your bundle from 'kedge certs add --analysts'")
	}
	AddProxyFlag(cmd, &client.Proxy)
}

func (s *Sites) addHubFlags(cmd *cobra.Command) {
	defer section(cmd.Flags(), "On a hub, in place of files")()
	AddClientFlags(cmd, &s.client)
	cmd.Flags().StringSliceVar(&s.client.Sites, "sites", nil, "the `IDS` of the hub's sites to use (default all)")
	cmd.Flags().BoolVar(&s.detach, "detach", false, "print the job's id and return; 'kedge jobs fetch' gets the result")
}

func (s *Sites) runOnHub(cmd *cobra.Command, files []string) error {
	switch {
	case len(files) > 0 || s.client.Endpoint.Listen != "":
		return fault.Input("with --hub the rows are those of its sites; leave out the files and --listen")
	case s.format != s.usualFormat:
		return fault.Input("with --hub each site reads its own file, and is told there how; leave out the flags of a file's format")
	}
	f, client := s.flags, s.client
	if s.detach {
		return f.submit(cmd, client)
	}
	client.Accepted = func(id string) { f.useTraceOf(cmd, client, id) }
	_, err := f.Lead(cmd, nil, func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
		forgetDefaults(cmd, &request, &options)
		return client.Run(cmd.Context(), request, options)
	})
	return err
}

func (f *JobFlags) submit(cmd *cobra.Command, client kedge.Client) error {
	if err := f.settle(cmd, nil); err != nil {
		return err
	}
	log := NewConsole(cmd).Log
	for _, doubt := range f.doubts(cmd, nil) {
		log.Warn(doubt)
	}
	for _, name := range []string{"out", "table", "trace", "report", "http"} {
		if cmd.Flags().Changed(name) {
			log.Warn("--" + name + " has no effect with --detach; give it to `kedge jobs fetch`")
		}
	}
	f.Options.Logger = log
	forgetDefaults(cmd, &f.Request, &f.Options)
	id, err := client.Submit(cmd.Context(), f.Request, f.Options)
	if err == nil {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), id)
	}
	return err
}

// forgetDefaults leaves to the hub whatever the analyst has not said, such as the method, the graph and the patience.
func forgetDefaults(cmd *cobra.Command, request *kedge.Request, options *kedge.Options) {
	for _, option := range job.OptionsOf(request.Analysis) {
		if !cmd.Flags().Changed(option.Flag) {
			option.Public(reflect.ValueOf(&request.Job).Elem()).SetZero()
		}
	}
	if !cmd.Flags().Changed("patience") {
		options.Patience = 0
	}
}

// useTraceOf has the report draw its curves from a job's trace, since a hub tells only of some rounds as they happen.
func (f *JobFlags) useTraceOf(cmd *cobra.Command, client kedge.Client, id string) {
	f.trace = func() ([]byte, error) {
		var trace bytes.Buffer
		err := client.Trace(cmd.Context(), id, &trace)
		return trace.Bytes(), err
	}
}

// AddFetch registers the flags of a job's files, and returns what waits for the job and ends as its own command would have.
func AddFetch(cmd *cobra.Command) (fetch func(client kedge.Client, id string) error) {
	f := &JobFlags{}
	f.addOutputFlags(cmd)
	cmd.Flags().Lookup("out").Usage = "the `FILE` for the result (default model.json for a fit)"
	AddLogFlags(cmd)
	return func(client kedge.Client, id string) error {
		info, err := client.Job(cmd.Context(), id)
		if err != nil {
			return err
		}
		if job.IsFit(info.Analysis) && !cmd.Flags().Changed("out") {
			f.Options.Out = "model.json"
		}
		f.useTraceOf(cmd, client, id)
		_, err = f.Lead(cmd, nil, func(_ kedge.Request, options kedge.Options) (kedge.Result, error) {
			return client.Wait(cmd.Context(), id, options)
		})
		return err
	}
}
