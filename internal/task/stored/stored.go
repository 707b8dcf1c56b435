// Package stored encodes what checkpoints hold, as CBOR (RFC 8949). A field is
// stored under the key in its cbor tag, so no name in the code is part of the
// format. Package storedtest holds each stored type to its written schema.
package stored

import (
	"math"

	"github.com/fxamacker/cbor/v2"
)

// Numbers keep every bit, and lists may be as long as an iterate.
var (
	encoder, _ = cbor.EncOptions{NaNConvert: cbor.NaNConvertNone, InfConvert: cbor.InfConvertNone}.EncMode()
	decoder, _ = cbor.DecOptions{MaxArrayElements: math.MaxInt32, UTF8: cbor.UTF8DecodeInvalid}.DecMode()
)

// Encode returns the stored form of value.
func Encode[T any](value T) ([]byte, error) { return encoder.Marshal(value) }

// DecodeInto is Decode for a value whose type only the pointer to it knows.
func DecodeInto[P any](encoded []byte, pointer P) error { return decoder.Unmarshal(encoded, pointer) }

// Decode is the inverse of Encode. A field that was not stored is zero.
func Decode[T any](encoded []byte) (T, error) {
	var value T
	err := decoder.Unmarshal(encoded, &value)
	return value, err
}
