package cli

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
)

// AddEndpointFlags registers the flags of a daemon's place on the network.
func AddEndpointFlags(cmd *cobra.Command, e *kedge.Endpoint, listenUsage string) {
	cmd.Flags().StringVar(&e.Listen, "listen", "", listenUsage)
	AddSecurityFlags(cmd, &e.TLSDir, &e.Insecure)
	cmd.Flags().StringVar(&e.CRL, "crl", "", "the `FILE` of revoked certificates, read again when it changes (default ca.crl in the bundle)")
	cmd.Flags().StringVar(&e.Certificate, "certificate", "",
		"the `FILE` in which a renewed certificate appears (default tls.crt in the bundle)")
}

// AddProxyFlag registers --proxy.
func AddProxyFlag(cmd *cobra.Command, proxy *string) {
	cmd.Flags().StringVar(proxy, "proxy", "", "the `URL` of an HTTP CONNECT proxy to dial through (default HTTPS_PROXY, if a direct call fails)")
}

// AddSecurityFlags registers --tls and --insecure.
func AddSecurityFlags(cmd *cobra.Command, tlsDir *string, insecure *bool) {
	cmd.Flags().StringVar(tlsDir, "tls", "", "the `DIR` of this participant's bundle from 'kedge certs'")
	cmd.Flags().BoolVar(insecure, "insecure", false, "allow addresses other than loopback without TLS")
}
