package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// loginPause follows a refused login. Directories commonly lock an account after a few failures in half an hour.
const loginPause = time.Hour

// refusedLogin is a proxy's answer that it does not know us.
type refusedLogin struct{ error }

func (r refusedLogin) Unwrap() error { return r.error }

// proxyLogin keeps a wrong password from being tried so often that the account is locked.
type proxyLogin struct {
	// accepted is set while the proxy is known to take the password. Until then dials take turns.
	accepted atomic.Bool
	turn     chan struct{}
	refusal  atomic.Pointer[timedRefusal]
}

type timedRefusal struct {
	err   error
	until time.Time
}

func newProxyLogin() *proxyLogin { return &proxyLogin{turn: make(chan struct{}, 1)} }

// try calls login, unless the last one was refused within loginPause.
func (l *proxyLogin) try(ctx context.Context, log *zap.Logger, login func() error) error {
	if !l.accepted.Load() {
		select {
		case l.turn <- struct{}{}:
			defer func() { <-l.turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if last := l.refusal.Load(); last != nil && time.Now().Before(last.until) {
		return last.err
	}
	err := login()
	if _, refused := errors.AsType[refusedLogin](err); refused {
		l.refusal.Store(&timedRefusal{err, time.Now().Add(loginPause)})
		l.accepted.Store(false)
		log.Warn("the proxy has refused our login; so that the account is not locked, the next attempt is in an hour or at a restart",
			zap.Error(err))
	} else if err == nil {
		l.accepted.Store(true)
	}
	return err
}

func (p *proxy) refusal(reply *http.Response) error {
	code := reply.StatusCode
	answered := strings.TrimSpace(fmt.Sprintf("it answered %d %s", code, http.StatusText(code)))
	switch schemes := schemesInsteadOfBasic(reply); {
	case code == http.StatusForbidden:
		return fmt.Errorf("%s; have it allow CONNECT from this machine to that host and port", answered)
	case code != http.StatusProxyAuthRequired && code != http.StatusUnauthorized:
		return errors.New(answered)
	case schemes != "":
		return refusedLogin{fault.Input("%s and offers only %s, while kedge logs in with Basic; "+
			"have it allow Basic or exempt this machine, or put a local proxy that speaks both in between", answered, schemes)}
	case p.authorization == "":
		return refusedLogin{fault.Input("%s; give it as http://USER:PASSWORD@HOST:PORT", answered)}
	}
	return refusedLogin{fault.Input("%s; check the user and the password", answered)}
}

// schemesInsteadOfBasic names the ways to log in that a reply offers, unless Basic is among them.
func schemesInsteadOfBasic(reply *http.Response) string {
	offered := map[string]bool{}
	for _, header := range reply.Header.Values("Proxy-Authenticate") {
		for challenge := range strings.SplitSeq(header, ",") {
			scheme, _, _ := strings.Cut(strings.TrimSpace(challenge), " ")
			offered[strings.ToLower(scheme)] = true
		}
	}
	var names []string
	for _, known := range []string{"NTLM", "Negotiate", "Kerberos", "Digest", "Bearer"} {
		if offered[strings.ToLower(known)] && !offered["basic"] {
			names = append(names, known)
		}
	}
	return strings.Join(names, " and ")
}
