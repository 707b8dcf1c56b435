// Package audit writes a site's record of what it was asked and what it sent, as JSON lines.
package audit

import (
	"encoding/json"
	"time"
)

// Version is that of a line's keys, which are only ever added to.
const Version = 1

// Event says what a line records.
type Event string

// The events, in the order of a job. Asked, Described and Sending are on disk
// before what they announce leaves, so a crash can lose only the totals.
const (
	Asked     Event = "job"
	Described Event = "survey"
	Sending   Event = "sending"
	Refused   Event = "refused"
	Sent      Event = "sent"
	Ended     Event = "ended"
)

// Entry is one line. Each event fills the part that is named after it.
type Entry struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Event   Event     `json:"event"`
	Site    string    `json:"site"`
	Run     string    `json:"run,omitempty"`
	*Job
	*Survey
	*Kind
	*Total
	// Key is the policy's, if that is what refused.
	Key string `json:"key,omitempty"`
	// Outcome is "finished", or else the error.
	Outcome string `json:"outcome,omitempty"`
}

// Job is what a coordinator has asked.
type Job struct {
	AskedBy Caller `json:"asked_by"`
	// Analyst is who has asked the hub, on the hub's word.
	Analyst    string          `json:"analyst,omitempty"`
	Loss       string          `json:"loss"`
	Method     string          `json:"method"`
	Table      json.RawMessage `json:"table"`
	Neighbours []string        `json:"neighbours"`
	// Policy is the SHA-256 of the policy file.
	Policy string `json:"policy,omitempty"`
}

// Caller is the other end of a connection. Without TLS it has only an address.
type Caller struct {
	Address   string `json:"address"`
	Certified bool   `json:"certified"`
	ID        string `json:"id,omitempty"`
	Issuer    string `json:"issuer,omitempty"`
	// Certificate is the SHA-256 of the certificate.
	Certificate string `json:"certificate,omitempty"`
}

// Survey is how the site describes its file.
type Survey struct {
	// Columns are all that the job uses.
	Columns []string `json:"columns"`
	// Message is the whole survey, as it is sent.
	Message json.RawMessage `json:"survey"`
}

// Kind is a kind of message, from the table of questions.
type Kind struct {
	Name      string `json:"kind"`
	Masked    bool   `json:"masked"`
	Discloses string `json:"discloses"`
}

// Total counts the messages of one kind to one receiver.
type Total struct {
	To       string `json:"to"`
	Messages int64  `json:"messages"`
	Numbers  int64  `json:"numbers"`
	Bytes    int64  `json:"bytes"`
}
