package agent

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"go.uber.org/zap"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// The kinds of message that answer no question.
var (
	control = question.About{Name: "control", Discloses: "the site's id, address, release and abilities, its progress, and the bytes and time spent"}
	trouble = question.About{Name: "error", Discloses: "why the site cannot go on: a file, line and column, but no cell"}
)

// ledger keeps the audit of an agent. It counts at the connections, so no frame
// escapes it, whichever code sends it. A nil ledger records nothing.
type ledger struct {
	file *audit.Log
	site string
	log  *zap.Logger
	// coordinator is the other end of the session.
	coordinator audit.Caller
	// run is that of the epoch in progress, and announced holds the kinds that it has sent.
	run       string
	announced map[string]bool

	// mu guards what follows, which every sending goroutine uses.
	mu sync.Mutex
	// answer is the kind of the answer in hand, and masked the count of its numbers if they are.
	answer question.About
	masked int
	// notes is the kind of a peer's notes, which are sent beside the answers.
	notes  question.About
	totals map[account]*audit.Total
}

type account struct {
	kind question.About
	to   string
}

func newLedger(c Config) *ledger {
	return &ledger{file: c.Audit, site: c.ID, log: c.Log, answer: control, totals: map[account]*audit.Total{}}
}

// note writes what must be on record before the site goes on.
func (l *ledger) note(entry audit.Entry) error {
	entry.Site, entry.Run = l.site, l.run
	if err := l.file.Append(entry); err != nil {
		return fault.Input("refused, as the site's --audit cannot be written: %w", err)
	}
	return nil
}

func (l *ledger) calledBy(conn transport.Conn) {
	if l == nil {
		return
	}
	l.coordinator = audit.Caller{Address: conn.RemoteAddress()}
	if peer := transport.PeerOf(unmetered(conn)); peer != nil {
		c := &l.coordinator
		c.Certified, c.ID, c.Issuer = true, peer.Certificate.Subject.CommonName, peer.Certificate.Issuer.String()
		c.Certificate = fmt.Sprintf("%x", sha256.Sum256(peer.Certificate.Raw))
	}
}

var asJSON = protojson.MarshalOptions{UseProtoNames: true}

// asked opens the record of an epoch.
func (l *ledger) asked(start *kedgev1.Start, p policy.Policy) error {
	if l == nil {
		return nil
	}
	l.ended(errors.New("the coordinator began again"))
	l.run, l.announced = start.Run, map[string]bool{}
	table, err := asJSON.Marshal(start.Table)
	if err != nil {
		return question.Malformed(err)
	}
	return l.note(audit.Entry{Event: audit.Asked, Job: &audit.Job{
		AskedBy: l.coordinator, Analyst: start.Analyst,
		Loss: start.Loss, Method: start.Method, Table: table, Neighbours: neighbourIDs(start), Policy: p.Digest,
	}})
}

func (l *ledger) described(start *kedgev1.Start, survey *kedgev1.Survey) error {
	if l == nil {
		return nil
	}
	message, err := asJSON.Marshal(survey)
	if err != nil {
		return err
	}
	return l.note(audit.Entry{Event: audit.Described, Survey: &audit.Survey{Columns: audit.ColumnsUsed(start, survey), Message: message}})
}

// answering names the kind of the answers that follow, and records it before the first.
func (l *ledger) answering(kind question.About, maskedNumbers int) error {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	l.answer, l.masked = kind, maskedNumbers
	l.mu.Unlock()
	if kind == control || l.announced[kind.Name] {
		return nil
	}
	l.announced[kind.Name] = true
	return l.note(audit.Entry{Event: audit.Sending, Kind: kindOf(kind)})
}

// noting names the kind of a peer's notes.
func (l *ledger) noting(kind question.About) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.notes = kind
}

func kindOf(about question.About) *audit.Kind {
	return &audit.Kind{Name: about.Name, Masked: about.Masked, Discloses: about.Discloses}
}

// count adds a frame that has been sent.
func (l *ledger) count(to string, frame *kedgev1.Frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	kind, numbers := control, 0
	switch body := frame.Body.(type) {
	case *kedgev1.Frame_Trouble:
		kind = trouble
	case *kedgev1.Frame_Survey:
		kind = question.Survey
	case *kedgev1.Frame_Iterate:
		kind, numbers = question.Round, numbersIn(body.Iterate.Lanes)
		for _, matrix := range body.Iterate.Matrices {
			kind, numbers = question.Metric, numbers+metric.PackedNumbers(matrix)
		}
	case *kedgev1.Frame_Note:
		kind, numbers = l.notes, numbersIn(body.Note.Messages)
	case *kedgev1.Frame_Answer:
		kind, numbers = l.answer, len(body.Answer.Scalars)
	case *kedgev1.Frame_Partial:
		if kind, numbers = l.answer, numbersIn(body.Partial.Vectors); len(body.Partial.Masked) > 0 {
			numbers += l.masked
		}
	}
	total := l.totals[account{kind, to}]
	if total == nil {
		total = &audit.Total{To: to}
		l.totals[account{kind, to}] = total
	}
	total.Messages++
	total.Numbers += int64(numbers)
	total.Bytes += int64(transport.Size(frame))
}

func numbersIn(vectors []*kedgev1.Vector) (count int) {
	for _, v := range vectors {
		count += vector.Stored(v)
	}
	return count
}

// refused records the site's own refusal of a job.
func (l *ledger) refused(err error) {
	if l == nil || !errors.Is(err, fault.ErrBadInput) {
		return
	}
	entry := audit.Entry{Event: audit.Refused, Outcome: withoutCells(err)}
	if refusal, ok := errors.AsType[*policy.Refusal](err); ok {
		entry.Key = string(refusal.Key)
	}
	_ = l.note(entry) // ended meets the same failure, and reports it
}

// ended closes the record of an epoch, if there is one. What is sent between
// epochs counts with the next, so that a site that only waits writes nothing.
func (l *ledger) ended(cause error) {
	if l == nil || l.run == "" {
		return
	}
	outcome := "finished"
	if !errors.Is(cause, errFinished) {
		outcome = withoutCells(cause)
	}
	l.flush(audit.Entry{Event: audit.Ended, Site: l.site, Run: l.run, Outcome: outcome})
	l.run = ""
}

// flush writes the totals and then more. Totals that cannot be written wait for the next time.
func (l *ledger) flush(more ...audit.Entry) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	var entries []audit.Entry
	for _, a := range slices.SortedFunc(maps.Keys(l.totals), func(a, b account) int {
		return cmp.Or(cmp.Compare(a.kind.Name, b.kind.Name), cmp.Compare(a.to, b.to))
	}) {
		entries = append(entries, audit.Entry{Event: audit.Sent, Site: l.site, Run: l.run, Kind: kindOf(a.kind), Total: l.totals[a]})
	}
	if err := l.file.Append(append(entries, more...)...); err != nil {
		l.log.Error("cannot write the audit", zap.Error(err))
		return
	}
	clear(l.totals)
}

// withoutCells keeps the rows out of the audit, which others than the site's operator read.
func withoutCells(err error) string {
	if private, ok := errors.AsType[fault.Private](err); ok {
		return private.Redacted()
	}
	return err.Error()
}
