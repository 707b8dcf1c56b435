// Package certs is the command `kedge certs`.
package certs

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

const (
	maxDays   = 36500
	maxAgents = 100000
)

// New returns the command. Without a subcommand it does what init does.
func New() *cobra.Command {
	cmd := newInit()
	cmd.Use = "certs"
	cmd.Short = "Make, renew and revoke the certificates for mutual TLS"
	cmd.Long = `Make, renew and revoke the certificates by which the participants of a network know
each other. Without a subcommand this is "kedge certs init".`
	cmd.Example = `  kedge certs --out certs --agents 20
  kedge certs add --out certs --sites lima
  kedge certs renew --out certs`
	cmd.AddCommand(newInit(), newAdd(), newRenew(), newRevoke(), newRequest(), newSign())
	return cmd
}

// options holds the flags of one subcommand.
type options struct {
	out    string
	days   int
	agents int
	sites  []string
	id     string
	// analysts is to analyst what sites is to id.
	analysts []string
	analyst  string
}

// command completes cmd with --out, and with the checks that all subcommands share.
func (o *options) command(cmd *cobra.Command, outUsage string, run func(*cobra.Command, []string) error) *cobra.Command {
	cmd.Flags().StringVar(&o.out, "out", "", outUsage)
	if cmd.Args == nil {
		cmd.Args = noArguments
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if o.out == "" {
			return fault.Input("give --out DIR; see `%s --help`", cmd.CommandPath())
		}
		for _, ids := range [][]string{o.sites, o.analysts} {
			for i, id := range ids {
				ids[i] = strings.TrimSpace(id)
			}
		}
		return run(cmd, args)
	}
	return cmd
}

// signingCommand is command for those that write certificates.
func (o *options) signingCommand(cmd *cobra.Command, run func(*cobra.Command, []string) error) *cobra.Command {
	cmd.Flags().IntVar(&o.days, "days", pki.DefaultDays, "the certificates last `N` days")
	return o.command(cmd, "the `DIR` of the CA and the bundles", func(cmd *cobra.Command, args []string) error {
		if o.days < 1 || o.days > maxDays {
			return fault.Input("--days is %d; give a number from 1 to %d", o.days, maxDays)
		}
		return run(cmd, args)
	})
}

func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fault.Input("unexpected argument %q; see `%s --help`", args[0], cmd.CommandPath())
	}
	return nil
}

func newInit() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "init --out DIR (--agents N | --sites A,B)",
		Short: "Make a CA and a bundle for each participant",
		Long: `Make a CA in DIR/ca and the bundles DIR/coordinator and DIR/agent-ID. Give each
participant its own bundle, to be named by --tls, and keep DIR/ca to yourself.
Nothing that exists is overwritten.`,
		Example: `  kedge certs init --out certs --agents 20
  kedge certs init --out certs --sites "oslo,lima,New York"
  kedge certs init --out certs --agents 0    # the sites will send requests`,
	}
	cmd.Flags().IntVar(&o.agents, "agents", 0, "make bundles for `N` agents with the ids 0..N-1")
	cmd.Flags().StringSliceVar(&o.sites, "sites", nil, "make bundles for the agents with these `IDS`")
	cmd.Flags().StringSliceVar(&o.analysts, "analysts", nil, "and for the analysts with these `NAMES`, who may submit jobs to a hub")
	return o.signingCommand(cmd, func(cmd *cobra.Command, _ []string) error {
		if err := o.numberSites(cmd.Flags().Changed("agents")); err != nil {
			return err
		}
		if err := pki.Init(o.out, o.sites, pki.Days(o.days), o.analysts...); err != nil {
			return err
		}
		return o.report(cmd.OutOrStdout(), append([]pki.Identity{pki.Coordinator()}, o.members()...),
			"Give each participant its own directory, to be named by --tls.\nKeep "+pki.CADir(o.out)+" secret: it can admit anyone to the network.")
	})
}

// numberSites turns --agents into --sites.
func (o *options) numberSites(agentsGiven bool) error {
	if (agentsGiven || o.agents != 0) == (len(o.sites) > 0) {
		return fault.Input("give either --agents N or --sites A,B")
	}
	if o.agents < 0 || o.agents > maxAgents {
		return fault.Input("--agents is %d; give a number from 0 to %d", o.agents, maxAgents)
	}
	for i := range o.agents {
		o.sites = append(o.sites, strconv.Itoa(i))
	}
	return nil
}

func newAdd() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:     "add --out DIR (--sites A,B | --analysts A,B)",
		Short:   "Make bundles for more sites, or for analysts",
		Example: "  kedge certs add --out certs --sites nairobi\n  kedge certs add --out certs --analysts ada,ben",
	}
	cmd.Flags().StringSliceVar(&o.sites, "sites", nil, "the `IDS` of the new agents")
	cmd.Flags().StringSliceVar(&o.analysts, "analysts", nil, "the `NAMES` of new analysts, who may submit jobs to a hub")
	return o.signingCommand(cmd, func(cmd *cobra.Command, _ []string) error {
		if len(o.members()) == 0 {
			return fault.Input("give --sites A,B with the ids of the new agents, or --analysts A,B")
		}
		if err := pki.Add(o.out, o.sites, pki.Days(o.days), o.analysts...); err != nil {
			return err
		}
		return o.report(cmd.OutOrStdout(), o.members(), "Give each of them its own directory, to be named by --tls.")
	})
}

func newRenew() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "renew --out DIR [--sites A,B] [--analysts A,B]",
		Short: "Write new certificates for the same keys",
		Long: `Write a new tls.crt into each bundle in DIR. The keys stay as they are and are not
needed. Old and new certificates work together, so sites can change over one by one.`,
		Example: `  kedge certs renew --out certs
  kedge certs renew --out certs --sites oslo --days 90`,
	}
	cmd.Flags().StringSliceVar(&o.sites, "sites", nil, "renew only the agents with these `IDS`")
	cmd.Flags().StringSliceVar(&o.analysts, "analysts", nil, "renew only the analysts with these `NAMES`")
	return o.signingCommand(cmd, func(cmd *cobra.Command, _ []string) error {
		renewed, err := pki.Renew(o.out, o.members(), pki.Days(o.days))
		if err != nil {
			return err
		}
		return o.report(cmd.OutOrStdout(), renewed,
			"Copy each new "+pki.CertificateFile+" into its participant's bundle. Nobody needs a restart.")
	})
}

func newRevoke() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "revoke --out DIR (--sites A,B | --analysts A,B)",
		Short: "Withdraw the certificates of sites or analysts",
		Long: `Withdraw every certificate that they have been given. The revocation list,
ca.crl, is written into DIR/ca and into each other bundle in DIR. A running
participant reads it within two seconds of its arrival in its bundle.`,
		Example: "  kedge certs revoke --out certs --sites lima",
	}
	cmd.Flags().StringSliceVar(&o.sites, "sites", nil, "the `IDS` of the agents to shut out")
	cmd.Flags().StringSliceVar(&o.analysts, "analysts", nil, "the `NAMES` of the analysts to shut out")
	return o.command(cmd, "the `DIR` of the CA and the bundles", func(cmd *cobra.Command, _ []string) error {
		if len(o.members()) == 0 {
			return fault.Input("give --sites A,B with the ids of the agents to shut out, or --analysts A,B")
		}
		informed, err := pki.Revoke(o.out, o.sites, o.analysts...)
		if err != nil {
			return err
		}
		return o.report(cmd.OutOrStdout(), informed, "Revoked: "+o.named()+".\nCopy "+filepath.Join(pki.CADir(o.out), pki.RevocationFile)+
			" into each participant's bundle, the coordinator's first; those above have it.\nNobody needs a restart.")
	})
}

func (o *options) members() []pki.Identity {
	members := make([]pki.Identity, len(o.sites))
	for i, id := range o.sites {
		members[i] = pki.Agent(id)
	}
	for _, name := range o.analysts {
		members = append(members, pki.Analyst(name))
	}
	return members
}

// named lists the sites and the analysts for a sentence.
func (o *options) named() string {
	var names []string
	if len(o.sites) > 0 {
		names = append(names, words.Sites(o.sites))
	}
	for _, name := range o.analysts {
		names = append(names, pki.Analyst(name).String())
	}
	return strings.Join(names, ", ")
}

// report lists the bundles that were written, and says what to do next.
func (o *options) report(w io.Writer, members []pki.Identity, next string) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, who := range members {
		fmt.Fprintf(table, "%s\t%s\n", pki.BundleDir(o.out, who), who)
	}
	fmt.Fprintf(table, "\n%s\n", next)
	return table.Flush()
}
