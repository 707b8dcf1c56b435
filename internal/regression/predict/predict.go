package predict

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Prediction is a model's answer for one row.
type Prediction struct {
	Value float64
	Label string
}

// Summary describes the predictions for a file.
type Summary struct {
	Rows, Scored int
	Quality      []quality.Measure
	Calibration  []quality.Point
	Warnings     []string
}

// family returns the model's loss, if that is known.
func (m *Model) family() (loss.Family, bool) {
	family, known := loss.Named(m.Loss)
	return family, known && family.Name == m.Loss
}

// Row returns the prediction for one value of each feature, and an offset. It does not use Input.Columns.
func (m *Model) Row(features []float64, offset float64) (float64, error) {
	family, known := m.family()
	if !known {
		return 0, fault.Input("the model's loss, %q, is not known", m.Loss)
	}
	if len(features) != len(m.Coefficients) {
		return 0, fault.Input("the model takes %d features, not %d", len(m.Coefficients), len(features))
	}
	eta := m.Intercept + offset
	for j, x := range features {
		if math.IsNaN(x) {
			if j >= len(m.Input.Means) {
				return 0, fault.Input("features[%d] is missing, and the model has no means to fill in", j)
			}
			x = m.Input.Means[j]
		}
		eta += m.Coefficients[j] * x
	}
	value, ok := m.respond(&family, eta)
	if !ok {
		return 0, fault.Input("a value is infinite, or so large that the prediction overflows")
	}
	return value, nil
}

// respond returns the prediction for a linear predictor, or false if a double cannot hold it.
// Relative hazards are there to be divided by each other, so one of 0 is of no use either.
func (m *Model) respond(family *loss.Family, eta float64) (value float64, ok bool) {
	if m.LinkScale {
		return eta, allFinite(eta)
	}
	if m.Hazard != nil {
		return m.Hazard.risk(eta - m.Intercept), allFinite(eta)
	}
	value = family.Response(eta)
	return value, allFinite(eta, value) && (family.Target != loss.Survival || value > 0)
}

// HazardShift returns what to add to a Cox model's linear predictor. A relative
// hazard compares a row with one of zeros, which for a column such as the year
// can be a factor of e¹⁰⁰⁰ away. It is then compared with the mean row instead.
func HazardShift(coefficients, means []float64) float64 {
	const farthest = 300 // e⁷⁰⁹ overflows, which leaves room for the rows' own spread
	centre := floats.Dot(coefficients, means)
	if math.Abs(centre) <= farthest || !allFinite(centre) {
		return 0
	}
	return -centre
}

// File calls each with the prediction for every row of a data file, and stops at its first error.
func (m *Model) File(ctx context.Context, path string, format dataset.Options, each func(Prediction) error) (Summary, error) {
	if err := m.Check(); err != nil {
		return Summary{}, fault.Input("the model is not valid: %w", err)
	}
	reader, err := frame.Open(dataset.File(path, format), frame.Spec{MissingValues: m.Input.MissingValues})
	if err != nil {
		return Summary{}, fault.Mark(fault.ErrBadInput, err)
	}
	defer reader.Close()
	p, err := newPredictor(m, reader)
	if err != nil {
		return Summary{}, fault.Input("%s: %w", path, err)
	}
	for reader.Next() {
		if err := ctx.Err(); err != nil {
			return Summary{}, err
		}
		prediction, err := p.predict(reader.Row())
		if err != nil {
			return Summary{}, fault.Mark(fault.ErrBadInput, err)
		}
		if err := each(prediction); err != nil {
			return Summary{}, err
		}
	}
	if err := reader.Err(); err != nil {
		return Summary{}, fault.Mark(fault.ErrBadInput, withoutFitFlags(err, p.width))
	}
	return p.summary(), nil
}
