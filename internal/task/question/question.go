// Package question defines what a coordinator can ask of all sites at once. A
// [Question] is written in one place: its request, how a site answers, how the
// answers combine, and what they disclose.
package question

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// About tells people, and a site's guards, what a question is.
type About struct {
	// Name identifies the question on the wire. A request or an answer that changes needs a new one.
	Name string
	// Discloses says what an answer is made of.
	Discloses string
	// Matrix tells that it adds to a columns × columns total.
	Matrix bool
	// Summary tells that it describes the rows rather than fits a model, which a site with a policy must allow.
	Summary bool
	// Masked tells that nobody can read more of the answers than their total. It
	// needs a question made by New, one request for all sites, and plain sums.
	Masked bool
}

// Two things leave a site without being asked for by a question.
var (
	Survey = About{Name: "survey", Discloses: "the counts of rows and missing cells, and the columns' names, levels and labels"}
	Round  = About{Name: "round", Discloses: "an iterate, to each neighbour, and its inner products"}
)

// Question takes a request R to a site S, which gives an answer A.
type Question[S, R any, A Answer] struct {
	About
	// named tells that the request travels under the name, not as a command of its own.
	named bool
	pack  func(R) *kedgev1.Frame
	// unpack returns errOther for the frame of another question.
	unpack func(*kedgev1.Frame) (R, error)
	answer func(S, R) (A, error)
}

// New defines a question whose request travels as its fields.
func New[S, R any, A Answer, P interface {
	*R
	Request
}](about About, answer func(site S, request P) (A, error)) Question[S, P, A] {
	return Question[S, P, A]{
		About: about, named: true, answer: answer,
		pack: func(request P) *kedgev1.Frame {
			fields := &Fields{message: &kedgev1.Question{Name: about.Name}}
			request.Fields(fields)
			return &kedgev1.Frame{Body: &kedgev1.Frame_Question{Question: fields.message}}
		},
		unpack: func(frame *kedgev1.Frame) (P, error) {
			if frame.GetQuestion().GetName() != about.Name {
				return nil, errOther
			}
			request := P(new(R))
			return request, read(request, frame.GetQuestion())
		},
	}
}

// WithCommand defines a question that has a command of its own in the wire
// contract. find returns nil for any other frame.
func WithCommand[S, R any, A Answer](
	about About, pack func(*R) *kedgev1.Frame, find func(*kedgev1.Frame) *R, answer func(site S, request *R) (A, error),
) Question[S, *R, A] {
	return Question[S, *R, A]{About: about, pack: pack, answer: answer, unpack: func(frame *kedgev1.Frame) (*R, error) {
		if request := find(frame); request != nil {
			return request, nil
		}
		return nil, errOther
	}}
}

// Asker puts a question to all sites, and fills total with their combined answers.
type Asker interface {
	Ask(request func(site int) *kedgev1.Frame, total *Parts) error
}

// Ask fills total, which must be zero and have the shape of a site's answer.
func (q Question[S, R, A]) Ask(sites Asker, request R, total A) error {
	frame := q.pack(request)
	return sites.Ask(func(int) *kedgev1.Frame { return frame }, partsOf(q.About, total))
}

// AskEach is Ask with a request of its own for each site.
func (q Question[S, R, A]) AskEach(sites Asker, request func(site int) R, total A) error {
	return sites.Ask(func(site int) *kedgev1.Frame { return q.pack(request(site)) }, partsOf(q.About, total))
}

// Counted counts the questions whose answers climb the spanning tree.
type Counted struct {
	Asker
	TreeSums *int
}

// Ask implements Asker.
func (c Counted) Ask(request func(site int) *kedgev1.Frame, total *Parts) error {
	if total.Masked || len(total.Vectors) > 0 {
		*c.TreeSums++
	}
	return c.Asker.Ask(request, total)
}

// The ways in which a command can be malformed.
var (
	ErrTooEarly = Malformed(errors.New("it came before what it depends on"))
	ErrUnknown  = Malformed(errors.New("its kind is unknown"))
	ErrShape    = Malformed(errors.New("it has the wrong length or a value out of range"))
)

// Malformed refuses a command, which a new epoch may bring intact. It leaves nil as it is.
func Malformed(err error) error {
	if err == nil {
		return nil
	}
	return fault.Link("refused a command: %w", err)
}

// PollFrame wraps the command of a question whose answers go straight to the coordinator.
func PollFrame(poll *kedgev1.Poll) *kedgev1.Frame {
	return &kedgev1.Frame{Body: &kedgev1.Frame_Poll{Poll: poll}}
}

// SumFrame wraps the command of a question whose answers climb the spanning tree.
func SumFrame(sum *kedgev1.Sum) *kedgev1.Frame {
	return &kedgev1.Frame{Body: &kedgev1.Frame_Sum{Sum: sum}}
}
