package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// Flaw says what is wrong with a cell.
type Flaw uint8

const (
	// OtherFlaw is that of every error that is not about one cell's value.
	OtherFlaw Flaw = iota
	// NotANumber is text in a Number column.
	NotANumber
	// Infinite is an infinity, or a number too large for a float64.
	Infinite
	// DecimalMark is a number whose mark is in doubt, or is not the file's.
	DecimalMark
	// MixedTruth is TRUE or FALSE in a column with numbers other than 0 and 1.
	MixedTruth
	// Nested is a list, map or record, which can only be skipped.
	Nested
	// MixedPercent is a percentage in a column of plain numbers, or the reverse.
	MixedPercent
	// Undefined is a computed value, such as log(0), that has no number.
	Undefined
)

// Error is a fault in the input. Only Value may hold a cell's content.
type Error struct {
	File    string
	Line    int    // from 1; 0 when the fault has no line
	Column  string // the column's name, if the fault has one
	Value   string
	Problem string
	Remedy  string
	Flaw    Flaw
	// Position is that of Column, from 1. It is 0 when unknown, and for a
	// feature of a sparse row.
	Position int
	// Computed tells that Column is a term of a formula, and not the file's.
	Computed bool

	inRows bool // the file has rows rather than lines
	cause  error
}

// Error names the place, the problem, the value and the remedy.
func (e *Error) Error() string { return e.describe(e.Value) }

// Redacted is Error without any cell's content, and so may leave the site.
func (e *Error) Redacted() string { return e.describe("") }

// Unwrap returns the operating system's error, if there was one.
func (e *Error) Unwrap() error { return e.cause }

func (e *Error) describe(value string) string {
	const longestValue = 100
	message := e.Problem
	if place := e.place(); place != "" {
		message = place + ": " + message
	}
	if value != "" {
		message += fmt.Sprintf(": %.*q", longestValue, value)
	}
	if e.Remedy != "" {
		message += "; " + e.Remedy
	}
	return message
}

func (e *Error) place() string {
	var parts []string
	if e.File != "" {
		parts = append(parts, e.File)
	}
	switch {
	case e.Line > 0 && e.inRows:
		parts = append(parts, fmt.Sprintf("row %d", e.Line))
	case e.Line > 0:
		parts = append(parts, fmt.Sprintf("line %d", e.Line))
	}
	switch {
	case e.Computed:
		parts = append(parts, fmt.Sprintf("term %.100s", e.Column))
	case e.Position > 0:
		parts = append(parts, fmt.Sprintf("column %d (%.100q)", e.Position, e.Column))
	case e.Column != "":
		parts = append(parts, fmt.Sprintf("column %.100q", e.Column))
	}
	return strings.Join(parts, ", ")
}

// inFile turns any failure to read the named file into an *Error.
func inFile(name string, err error) *Error {
	var fault *Error
	var system *fs.PathError
	switch {
	case errors.As(err, &fault):
		placed := *fault
		placed.File = cmp.Or(placed.File, name) // a directory's fault may lie in a part
		return &placed
	case errors.As(err, &system):
		return &Error{File: name, Problem: "cannot be read: " + system.Err.Error(),
			Remedy: "check the path and its permissions", cause: err}
	}
	// A library's message may quote the data, so it goes where cells go.
	return &Error{File: name, Problem: "the file is damaged or cut short", Value: err.Error(),
		Remedy: "copy or export it again"}
}

// recoverDamage, when deferred, turns a library's panic into an error.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}

func tooManyColumns() *Error {
	return &Error{Problem: fmt.Sprintf("more than %d columns", MaxColumns),
		Remedy: "store data this wide in the LIBSVM format"}
}

func tooLargeToHold() *Error {
	return &Error{Problem: fmt.Sprintf("more than %d GiB would have to be held in memory", MaxHeldBytes>>30),
		Remedy: "save the data as an uncompressed UTF-8 text file, or give each site a file of its own"}
}
