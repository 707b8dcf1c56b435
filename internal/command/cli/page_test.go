package cli

import (
	"net"
	"net/netip"
	"testing"
)

func TestThePagesAddressOpensInABrowser(t *testing.T) {
	for listening, want := range map[string]string{
		"[::]:8080": "http://127.0.0.1:8080", "0.0.0.0:80": "http://127.0.0.1:80", "[::1]:8080": "http://[::1]:8080",
	} {
		if got := pageURL(net.TCPAddrFromAddrPort(netip.MustParseAddrPort(listening))); got != want {
			t.Errorf("%s is shown as %s", listening, got)
		}
	}
}
