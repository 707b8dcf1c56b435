// Package policy holds what a site agrees to. The site alone enforces it: the
// agent asks about neighbours and kinds of message, and its worker about columns and rows.
package policy

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// Key is a key of the policy file.
type Key string

// The keys.
const (
	Columns       Key = "columns"
	Categorical   Key = "categorical"
	MinRows       Key = "min-rows"
	MinCount      Key = "min-count"
	MinNeighbours Key = "min-neighbours"
	Neighbours    Key = "neighbours"
	MaskedOnly    Key = "masked-only"
	Matrices      Key = "matrices"
	Analysts      Key = "analysts"
	Expressions   Key = "expressions"
	MinSupport    Key = "min-support"
	MinDifference Key = "min-difference"
	Summaries     Key = "summaries"
)

// MaxDifference is the largest difference between two jobs' rows that a site can still measure well.
const MaxDifference = 1000

// Policy agrees to everything in its zero value.
type Policy struct {
	// Columns may be read, and Categorical may have their values listed. Nil means all.
	Columns, Categorical []string
	// MinRows bounds the rows that a job uses, and MinCount those of each level, class and fold.
	MinRows, MinCount int
	// MinSupport bounds the rows that stand behind each column of numbers, and MinDifference those by which two jobs differ.
	MinSupport, MinDifference int
	MinNeighbours             int
	// Neighbours must all be among the site's.
	Neighbours             []string
	MaskedOnly, NoMatrices bool
	// Analysts are the only ones whose jobs the site serves. Nil means anyone's.
	Analysts []string
	// These hold for every file that does not say otherwise, since files were agreed to before there were summaries or expressions.
	NoSummaries, NoExpressions bool

	// Digest is the SHA-256 of the file, for the audit.
	Digest string
}

// Refusal is a job that breaks a key. Its message leaves the site, so it holds
// nothing from the rows, not even the count that was too low.
type Refusal struct {
	Key    Key
	reason string
}

// Refuse says what the job would have done.
func (k Key) Refuse(format string, args ...any) error {
	return &Refusal{k, fmt.Sprintf(format, args...)}
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("refused by the site's policy (%s): %s", r.Key, r.reason)
}

func (r *Refusal) Unwrap() error { return fault.ErrBadInput }

// CheckAnalyst refuses a job by who the hub says has asked for it. A job that names nobody could be anyone's.
func (p Policy) CheckAnalyst(name string) error {
	switch {
	case p.Analysts == nil || slices.Contains(p.Analysts, name):
		return nil
	case name == "":
		return Analysts.Refuse("the job names no analyst; submit it to `kedge serve`, with an analyst's --tls")
	}
	return Analysts.Refuse("it does not serve the analyst %q; ask the site to list that name", name)
}

// CheckNeighbours refuses a place in the graph. One file can serve all sites, since none need be its own neighbour.
func (p Policy) CheckNeighbours(self string, ids []string) error {
	others := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(ids))), func(id string) bool { return id == self })
	lacking := slices.DeleteFunc(slices.Clone(p.Neighbours), func(id string) bool { return id == self || slices.Contains(others, id) })
	switch {
	case len(others) < p.MinNeighbours:
		return MinNeighbours.Refuse("it needs %s and would have %d; bring more sites, or give a --graph with more edges",
			words.Count(p.MinNeighbours, "neighbour"), len(others))
	case len(lacking) > 0:
		return Neighbours.Refuse("it needs an edge to %s; bring what is missing, or give a --graph with such edges, such as complete",
			words.Sites(lacking))
	case p.MaskedOnly && len(others) == 0:
		return MaskedOnly.Refuse("without a neighbour no mask hides its sums from the coordinator; bring more sites")
	}
	return nil
}

// CheckAnswer refuses a kind of answer.
func (p Policy) CheckAnswer(about question.About) error {
	switch {
	case p.MaskedOnly && !about.Masked:
		return MaskedOnly.Refuse("%q would send, without a mask, %s; give --method newton", about.Name, about.Discloses)
	case p.NoMatrices && about.Matrix:
		return Matrices.Refuse("%q would add to a columns × columns total: %s; leave out what needs it, such as --standard-errors",
			about.Name, about.Discloses)
	case p.NoSummaries && about.Summary:
		return Summaries.Refuse("%q would add to a summary: %s; ask the site for `summaries: true`, or leave it out",
			about.Name, about.Discloses)
	}
	return nil
}

// NeedsCertificates tells whether a key rests on the neighbours being who they claim to be.
func (p Policy) NeedsCertificates() bool {
	return p.MinNeighbours > 0 || len(p.Neighbours) > 0 || p.MaskedOnly
}
