package kedge

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// The versions of the model file. A model has the first unless a reader of that
// version would predict wrongly from it.
const (
	modelFormat       = 1
	secondModelFormat = 2
	latestModelFormat = 3
)

func (m *Model) leastFormat() int {
	if m.Input.Design != nil {
		return latestModelFormat
	}
	readsCellsOtherwise := len(m.Input.Codes) > 0 || len(m.Input.MissingValues) > 0
	if readsCellsOtherwise || m.Loss == "cox" || m.Input.Offset != nil || m.Input.Exposure != nil || len(m.SiteIntercepts) > 0 {
		return secondModelFormat
	}
	return modelFormat
}

// LoadModel reads a model file. One that cannot be read, is damaged or comes
// from a later version of the format is an error of the kind ErrBadInput.
func LoadModel(path string) (*Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input("cannot read the model: %w", err)
	}
	defer file.Close()
	m, err := decodeModel(file)
	if m != nil && m.Format > latestModelFormat {
		return nil, fault.Input("%s has model format %d, but this kedge reads up to format %d; use a newer kedge", path, m.Format, latestModelFormat)
	}
	if err != nil {
		return nil, fault.Input("%s is not a valid model file: %w; give the file that a fit wrote with --out", path, err)
	}
	return m, nil
}

// decodeModel returns as much of the model as it could read, even with an error.
func decodeModel(r io.Reader) (*Model, error) {
	// Pointers tell a number that is absent or null from a zero.
	var file struct {
		Model
		Coefficients []*float64 `json:"coefficients"`
		Intercept    *float64   `json:"intercept"`
	}
	decoder := json.NewDecoder(r)
	err := decoder.Decode(&file)
	m := &file.Model
	if err != nil {
		return m, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return m, errors.New("more follows the model")
	}
	if file.Intercept == nil || slices.Contains(file.Coefficients, nil) {
		return m, errors.New("the intercept or a coefficient is absent")
	}
	m.Intercept, m.Coefficients = *file.Intercept, make([]float64, len(file.Coefficients))
	for j, coefficient := range file.Coefficients {
		m.Coefficients[j] = *coefficient
	}
	return m, m.check()
}

func (m *Model) check() error {
	if m.Format < m.leastFormat() || m.Format > latestModelFormat {
		return fmt.Errorf("its format is %d, but what it holds needs format %d", m.Format, m.leastFormat())
	}
	return errors.Join(m.predictor().Check(), m.StandardErrors.check(len(m.Features)), m.Baseline.check())
}

// Save writes the model as JSON. The file appears whole or not at all. A model
// that holds a number which is not finite is refused.
func (m *Model) Save(path string) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := m.check()
	if err == nil {
		err = encoder.Encode(m)
	}
	if err != nil {
		return fmt.Errorf("the model is not written to %s: %w", path, err)
	}
	return atomicfile.Write(path, 0o644, func(w io.Writer) error { return writeWithPlainZeros(w, text.Bytes()) })
}

// writeWithPlainZeros writes indented JSON with 0 for -0. There a number is the
// last thing on its line, and a line that ends in a string ends in a quote.
func writeWithPlainZeros(w io.Writer, text []byte) error {
	out := bufio.NewWriter(w)
	for line := range bytes.Lines(text) {
		value := bytes.TrimRight(line, ",\n")
		if bytes.HasSuffix(value, []byte(" -0")) {
			line = slices.Delete(line, len(value)-2, len(value)-1)
		}
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}
