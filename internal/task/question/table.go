package question

import (
	"errors"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Table lists all the questions that a site S answers.
type Table[S any] []entry[S]

type entry[S any] interface {
	about() About
	isIn(*kedgev1.Frame) bool
	respond(S, *kedgev1.Frame) (*Parts, error)
}

var errOther = errors.New("another question")

func (q Question[S, R, A]) about() About { return q.About }

func (q Question[S, R, A]) isIn(frame *kedgev1.Frame) bool {
	if q.named {
		return frame.GetQuestion().GetName() == q.Name
	}
	_, err := q.unpack(frame)
	return err == nil
}

func (q Question[S, R, A]) respond(site S, frame *kedgev1.Frame) (*Parts, error) {
	request, err := q.unpack(frame)
	if err != nil {
		return nil, err
	}
	answer, err := q.answer(site, request)
	if err != nil {
		return nil, err
	}
	return partsOf(q.About, answer), nil
}

// Answer returns the site's part of the answer to the question in frame.
func (t Table[S]) Answer(site S, frame *kedgev1.Frame) (*Parts, error) {
	for _, q := range t {
		if parts, err := q.respond(site, frame); !errors.Is(err, errOther) {
			return parts, err
		}
	}
	return nil, ErrUnknown
}

// Find describes the question in frame, without answering it.
func (t Table[S]) Find(frame *kedgev1.Frame) (About, bool) {
	for _, q := range t {
		if q.isIn(frame) {
			return q.about(), true
		}
	}
	return About{}, false
}

// About describes each question.
func (t Table[S]) About() []About {
	all := make([]About, len(t))
	for i, q := range t {
		all[i] = q.about()
	}
	return all
}

// Names lists the questions, which are a site's abilities too.
func (t Table[S]) Names() []string {
	names := make([]string, len(t))
	for i, q := range t {
		names[i] = q.about().Name
	}
	return names
}

// Via returns the questions that a part of a site answers, as questions of the whole site.
func Via[S, P any](table Table[P], part func(S) P) Table[S] {
	whole := make(Table[S], len(table))
	for i, q := range table {
		whole[i] = via[S, P]{q, part}
	}
	return whole
}

type via[S, P any] struct {
	entry[P]
	part func(S) P
}

func (v via[S, P]) respond(site S, frame *kedgev1.Frame) (*Parts, error) {
	return v.entry.respond(v.part(site), frame)
}
