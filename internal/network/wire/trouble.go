package wire

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

var causes = []struct {
	cause kedgev1.Cause
	kind  error
}{
	{kedgev1.Cause_CAUSE_SITE_LOST, fault.ErrSiteLost},
	{kedgev1.Cause_CAUSE_BAD_INPUT, fault.ErrBadInput},
	{kedgev1.Cause_CAUSE_DIVERGED, fault.ErrDiverged},
	{kedgev1.Cause_CAUSE_LINK, fault.ErrLink},
}

// Trouble returns the frame that reports err. It leaves out the content of a
// bad cell, which must stay at its site.
func Trouble(epoch uint64, err error) *kedgev1.Frame {
	trouble := &kedgev1.Trouble{Message: err.Error()}
	for _, c := range causes {
		if errors.Is(err, c.kind) {
			trouble.Cause = c.cause
			break
		}
	}
	if bad, ok := errors.AsType[fault.Private](err); ok {
		trouble.Cause, trouble.Message = kedgev1.Cause_CAUSE_BAD_INPUT, bad.Redacted()
	}
	trouble.Message = Printable(trouble.Message)
	return &kedgev1.Frame{Epoch: epoch, Body: &kedgev1.Frame_Trouble{Trouble: trouble}}
}

// ErrorOf is the inverse of Trouble. from names the sender.
func ErrorOf(trouble *kedgev1.Trouble, from string) error {
	return WithCause(trouble.Cause, fmt.Errorf("%s: %s", from, Printable(trouble.Message)))
}

// WithCause gives err the kind that a cause stands for.
func WithCause(cause kedgev1.Cause, err error) error {
	for _, c := range causes {
		if c.cause == cause {
			return fault.Mark(c.kind, err)
		}
	}
	return err
}

// Printable makes a peer's text short, valid and safe to show on a terminal.
func Printable(text string) string {
	const longest = 2000
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text[:min(len(text), longest)], "?"))
}

// Signal returns the frame of a signal.
func Signal(epoch uint64, signal kedgev1.Signal) *kedgev1.Frame {
	return &kedgev1.Frame{Epoch: epoch, Body: &kedgev1.Frame_Signal{Signal: signal}}
}

// CheckProtocol refuses a peer that speaks another version of the contract.
func CheckProtocol(version uint32, peer string) error {
	if version != Protocol {
		return fault.Input("%s speaks protocol version %d, not %d; run releases of kedge that share a protocol version",
			peer, version, Protocol)
	}
	return nil
}
