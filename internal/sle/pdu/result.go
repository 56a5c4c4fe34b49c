// SPDX-License-Identifier: GPL-3.0-or-later

package pdu

import (
	"fmt"

	"github.com/dtnd-ltp/dtnd-ltp/internal/sle/ber"
)

// Diagnostic is the reason for a negative result. Its meaning depends on the
// operation, except for the two common values.
type Diagnostic uint8

// The diagnostics common to all operations.
const (
	DuplicateInvokeID Diagnostic = 100
	OtherReason       Diagnostic = 127
)

// Refusal is a negative result, in the standard's words.
type Refusal struct {
	Operation, Diagnostic string
}

func (r *Refusal) Error() string { return r.Operation + " refused: " + r.Diagnostic }

// Result is the outcome of an operation. Its zero value is positive.
type Result struct {
	Refused    bool
	Diagnostic Diagnostic
}

// Refuse returns a negative result.
func Refuse(d Diagnostic) Result { return Result{Refused: true, Diagnostic: d} }

// err takes the names of the operation's own diagnostics, in order.
func (r Result) err(operation string, specific ...string) error {
	switch {
	case !r.Refused:
		return nil
	case int(r.Diagnostic) < len(specific):
		return &Refusal{operation, specific[r.Diagnostic]}
	}
	common := map[Diagnostic]string{DuplicateInvokeID: "duplicateInvokeId", OtherReason: "otherReason"}
	return &Refusal{operation, name(r.Diagnostic, common)}
}

// codePlain codes a negative result that is an integer, and reports whether there was one.
func (r *Result) codePlain(c *ber.Codec) bool {
	if r.Refused = c.Choice(ber.Context(1), r.Refused); r.Refused {
		ber.Int(c, ber.Context(1), &r.Diagnostic)
	}
	return r.Refused
}

// codeChoice is codePlain for a CHOICE of common and specific diagnostics.
func (r *Result) codeChoice(c *ber.Codec) bool {
	if r.Refused = c.Choice(ber.Context(1), r.Refused); r.Refused {
		codeDiagnostic(c, &r.Diagnostic)
	}
	return r.Refused
}

// code codes a result whose positive alternative is NULL.
func (r *Result) code(c *ber.Codec) {
	if !r.codeChoice(c) {
		c.Null(ber.Context(0))
	}
}

func codeDiagnostic(c *ber.Codec, d *Diagnostic) {
	c.Nested(ber.Context(1), func() {
		if c.Choice(ber.Context(0), *d >= DuplicateInvokeID) {
			ber.Int(c, ber.Context(0), d)
		} else {
			ber.Int(c, ber.Context(1), d)
		}
	})
}

func name[T ~uint8](v T, names map[T]string) string {
	if s, ok := names[v]; ok {
		return s
	}
	return fmt.Sprintf("value %d", uint8(v))
}

// codeAlternative sets *v to the number of the next tag, if it is at most last.
func codeAlternative[T ~uint8](c *ber.Codec, v *T, last T) ber.Tag {
	for n := T(0); n <= last; n++ {
		if c.Choice(ber.Context(uint8(n)), *v == n) {
			*v = n
			break
		}
	}
	return ber.Context(uint8(*v))
}
