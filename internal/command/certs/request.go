package certs

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// applicant returns whom a request is for.
func (o *options) applicant() (pki.Identity, error) {
	switch {
	case (o.id == "") == (o.analyst == ""):
		return pki.Identity{}, fault.Input("give --id with the site's id, or else --analyst with the analyst's name")
	case o.id == "":
		return pki.Analyst(o.analyst), nil
	}
	return pki.Agent(o.id), nil
}

func newRequest() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "request --out DIR (--id ID | --analyst NAME)",
		Short: "Make a key at a site, and a request for its certificate",
		Long: `Make a private key in DIR, where it stays, and a request to send to the keeper of
the CA. A key that is already there is used again.`,
		Example: "  kedge certs request --out tls --id oslo",
	}
	cmd.Flags().StringVar(&o.id, "id", "", "this site's `ID`")
	cmd.Flags().StringVar(&o.analyst, "analyst", "", "or this analyst's `NAME`")
	return o.command(cmd, "the `DIR` of this site's bundle", func(cmd *cobra.Command, _ []string) error {
		who, err := o.applicant()
		if err != nil {
			return err
		}
		path, err := pki.Request(o.out, who)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Send %s to the keeper of the CA, for `kedge certs sign`.\nPut the %s and %s that come back into %s.\n",
			path, pki.CertificateFile, pki.CAFile, o.out)
		return err
	})
}

func newSign() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "sign REQUEST --out DIR (--id ID | --analyst NAME)",
		Short: "Answer a site's request with a certificate",
		Long: `Sign a request from "kedge certs request" with the CA in DIR, and write the answer
into DIR/agent-ID or DIR/analyst-NAME. A request for anyone else is refused.`,
		Example: "  kedge certs sign tls.csr --out certs --id oslo",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return fault.Input("name the file that holds the request; see `%s --help`", cmd.CommandPath())
			}
			return noArguments(cmd, args[1:])
		},
	}
	cmd.Flags().StringVar(&o.id, "id", "", "the `ID` of the site that sent the request")
	cmd.Flags().StringVar(&o.analyst, "analyst", "", "or the `NAME` of the analyst who did")
	return o.signingCommand(cmd, func(cmd *cobra.Command, args []string) error {
		who, err := o.applicant()
		if err != nil {
			return err
		}
		if err := pki.Sign(o.out, args[0], who, pki.Days(o.days)); err != nil {
			return err
		}
		return o.report(cmd.OutOrStdout(), []pki.Identity{who},
			"Send back "+pki.CertificateFile+" and "+pki.CAFile+" from that directory, to put beside its key.")
	})
}
