package transport

import (
	"errors"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

const (
	refusalPeriod = 30 * time.Second
	refusalLines  = 10
	// mostCauses bounds what strangers can make a listener remember.
	mostCauses = 1000
)

// refusalLog writes at most refusalLines lines a period, and each host's reason
// once, so that a site that keeps retrying does not hide another.
type refusalLog struct {
	log *zap.Logger

	mu       sync.Mutex
	since    time.Time
	logged   map[refusal]bool
	unlogged int
	// causes holds the fault in each participant's certificate, unless it has got in since.
	causes map[pki.Identity]error
}

type refusal struct{ host, reason string }

func newRefusalLog(log *zap.Logger) *refusalLog {
	return &refusalLog{log: log, logged: map[refusal]bool{}, causes: map[pki.Identity]error{}}
}

func (r *refusalLog) note(from net.Addr, reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if refused, ok := errors.AsType[*pki.Refusal](reason); ok {
		if len(r.causes) >= mostCauses {
			clear(r.causes)
		}
		r.causes[refused.Whose] = refused
	}
	if time.Since(r.since) >= refusalPeriod {
		r.since = time.Now()
		clear(r.logged)
	}
	this := refusal{hostOf(from), reason.Error()}
	if r.logged[this] || len(r.logged) >= refusalLines {
		r.unlogged++
		return
	}
	fields := []zap.Field{zap.Stringer("from", from), zap.String("reason", this.reason)}
	if r.unlogged > 0 {
		fields = append(fields, zap.Int("others_not_logged", r.unlogged))
	}
	r.log.Warn("refused a connection", fields...)
	r.logged[this], r.unlogged = true, 0
}

func (r *refusalLog) accepted(who pki.Identity) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.causes, who)
}

// WhyRefused returns the fault in the certificate with which the agent id last called a listener, or nil.
func WhyRefused(listener Listener, id string) error {
	if l, ok := listener.(interface{ WhyRefused(id string) error }); ok {
		return l.WhyRefused(id)
	}
	return nil
}

func (l *grpcListener) WhyRefused(id string) error {
	r := l.gate.refusals
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.causes[pki.Agent(id)]
}
