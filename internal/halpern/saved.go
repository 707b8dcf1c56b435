package halpern

import "github.com/kedge-opt/kedge/internal/task/stored"

// Saved is a rule as a checkpoint holds it. Exactly one field is set. The rules of the
// first releases have keys of their own, and any later one is stored as Other.
type Saved struct {
	Power       *Power       `cbor:"power,omitzero"`
	Diminishing *Diminishing `cbor:"diminishing,omitzero"`
	Adaptive    *Adaptive    `cbor:"adaptive,omitzero"`
	Restarted   *Restarted   `cbor:"restarted,omitzero"`
	Auto        *Auto        `cbor:"auto,omitzero"`
	Other       *Other       `cbor:"other,omitzero"`
}

// Other is stored as the exported fields of its rule. Once read, it has no rule until Revive tells it the type.
type Other struct {
	rule   Rule
	fields []byte
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (o *Other) MarshalBinary() ([]byte, error) {
	if o.rule == nil {
		return o.fields, nil
	}
	return stored.Encode(o.rule)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (o *Other) UnmarshalBinary(fields []byte) error {
	*o = Other{fields: append([]byte(nil), fields...)}
	return nil
}

// Save returns a view of r, which follows its changes.
func Save(r Rule) Saved {
	switch r := r.(type) {
	case *Power:
		return Saved{Power: r}
	case *Diminishing:
		return Saved{Diminishing: r}
	case *Adaptive:
		return Saved{Adaptive: r}
	case *Restarted:
		return Saved{Restarted: r}
	case *Auto:
		return Saved{Auto: r}
	}
	return Saved{Other: &Other{rule: r}}
}

// Revive must come between reading a checkpoint and Rule. newRule returns a pointer to a rule of the type that was saved.
func (s Saved) Revive(newRule func() Rule) error {
	if s.Other == nil || s.Other.rule != nil {
		return nil
	}
	s.Other.rule = newRule()
	return stored.DecodeInto(s.Other.fields, s.Other.rule)
}

// Rule is the inverse of Save.
func (s Saved) Rule() Rule {
	switch {
	case s.Power != nil:
		return s.Power
	case s.Diminishing != nil:
		return s.Diminishing
	case s.Adaptive != nil:
		return s.Adaptive
	case s.Restarted != nil:
		return s.Restarted
	case s.Other != nil:
		return s.Other.rule
	}
	return s.Auto
}
