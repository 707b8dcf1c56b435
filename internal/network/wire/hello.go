package wire

import (
	"net"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// CheckHello refuses a caller that cannot be one of the sites. checkAgent is that of its connection.
func CheckHello(hello *kedgev1.Hello, checkAgent func(id string) error, sites []string) error {
	if hello == nil {
		return fault.Input("this is the coordinator, and an agent must begin with a greeting to it")
	}
	id := Printable(hello.Id)
	if err := CheckProtocol(hello.Protocol, "agent "+id); err != nil {
		return err
	}
	if err := checkAgent(hello.Id); err != nil {
		return fault.Mark(fault.ErrBadInput, err)
	}
	if !slices.Contains(sites, hello.Id) {
		return fault.Input("there is no site %q in this run, which has %s; correct --id", id, words.Sites(sites))
	}
	if _, _, err := net.SplitHostPort(hello.Address); err != nil || hello.Address != Printable(hello.Address) {
		return fault.Input("agent %s advertises %q; --advertise takes HOST:PORT", id, Printable(hello.Address))
	}
	return nil
}
