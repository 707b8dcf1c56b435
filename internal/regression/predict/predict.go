package predict

import (
	"context"
	"math"

	"github.com/kedge-opt/kedge/internal/data/dataset"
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

// responses turns each loss's linear predictor into a prediction.
var responses = map[string]func(eta float64) float64{
	"squared":  func(eta float64) float64 { return eta },
	"huber":    func(eta float64) float64 { return eta },
	"logistic": func(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) },
	"poisson":  math.Exp,
	"cox":      math.Exp,
}

// Row returns the prediction for one value of each feature, and an offset. It does not use Input.Columns.
func (m *Model) Row(features []float64, offset float64) (float64, error) {
	respond, known := responses[m.Loss]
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
	if !allFinite(eta, respond(eta)) {
		return 0, fault.Input("a value is infinite, or so large that the prediction overflows")
	}
	return respond(eta), nil
}

// File calls each with the prediction for every row of a data file, and stops at its first error.
func (m *Model) File(ctx context.Context, path string, format dataset.Options, each func(Prediction) error) (Summary, error) {
	if err := m.Check(); err != nil {
		return Summary{}, fault.Input("the model is not valid: %w", err)
	}
	reader, err := dataset.File(path, format).Open()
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
		return Summary{}, fault.Mark(fault.ErrBadInput, withoutFitFlags(err, len(reader.Columns())))
	}
	return p.summary(), nil
}
