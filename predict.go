package kedge

import (
	"context"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/regression/predict"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// FileFormat settles what a data file leaves open. An empty field is detected.
type FileFormat struct {
	// Format is "text", "libsvm", "npy", "xlsx" or "parquet".
	Format string
	// Delimiter is "comma", "semicolon", "tab", "space", "pipe" or one character.
	Delimiter string
	// Decimal is the decimal mark: "point" or "comma".
	Decimal string
	// Encoding is a name such as "utf-8", "utf-16le" or "windows-1250".
	Encoding string
	// Header is "yes" or "no".
	Header string
	// Sheet is a worksheet's name, or its number from 1.
	Sheet string
}

// Prediction is a model's answer for one row.
type Prediction struct {
	// Value is what Model.Predict returns. It is NaN for a row with a missing
	// cell if the model was fitted by dropping such rows.
	Value float64
	// Label is the more probable class under a logistic model, and else empty.
	Label string
}

// PredictionSummary describes the predictions for a file.
type PredictionSummary struct {
	Rows int
	// Scored counts the rows that have both a prediction and a target.
	Scored int
	// Quality compares those rows' predictions with their targets.
	Quality []Measure
	// Calibration is for the logistic loss.
	Calibration []CalibrationPoint
	// Warnings tell of rows without a prediction, of levels, indices and labels
	// that the fit did not see, and of what was assumed about the file.
	Warnings []string
}

// Measure is one figure of a fit's quality.
type Measure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Predict returns the prediction for one value of each of m.Features: the
// probability of the positive class under the logistic loss, the mean count
// under the Poisson loss, the relative hazard under the Cox loss, and otherwise
// the target's value. NaN stands for the feature's saved mean, and is an error
// in a model without means.
func (m *Model) Predict(features []float64) (float64, error) {
	if m.Input.Offset != nil || m.Input.Exposure != nil {
		return 0, fault.Input("the model was fitted with an offset or an exposure; give it to PredictWithOffset")
	}
	return m.PredictWithOffset(features, 0)
}

// PredictWithOffset is Predict with offset added to the linear predictor. For
// a model with an exposure, give its logarithm.
func (m *Model) PredictWithOffset(features []float64, offset float64) (float64, error) {
	if err := m.checkSiteChosen(); err != nil {
		return 0, err
	}
	linear := m.linear()
	return linear.Row(features, offset)
}

// OnLinkScale returns a copy of the model whose predictions are the linear
// predictor: the log odds, or the logarithm of the mean count or of the relative hazard.
func (m *Model) OnLinkScale() *Model {
	linked := *m
	linked.linkScale = true
	return &linked
}

// PredictFile calls each with the prediction for every row of a data file, in
// order, and stops at its first error. Columns are found by name, or by position
// where there is no header; the target and other columns may be there or not.
func (m *Model) PredictFile(ctx context.Context, path string, format FileFormat, each func(Prediction) error) (PredictionSummary, error) {
	if err := m.checkSiteChosen(); err != nil {
		return PredictionSummary{}, err
	}
	s, err := m.predictor().File(ctx, path, dataset.Options(format), func(p predict.Prediction) error { return each(Prediction(p)) })
	return PredictionSummary{
		Rows: s.Rows, Scored: s.Scored, Quality: measuresOf(s.Quality), Calibration: calibrationOf(s.Calibration), Warnings: s.Warnings,
	}, err
}

// linear leaves out the columns, so that predicting one row allocates nothing.
func (m *Model) linear() predict.Model {
	in := &m.Input
	return predict.Model{
		Loss: m.Loss, Target: m.Target, Features: m.Features, Coefficients: m.Coefficients, Intercept: m.Intercept, LinkScale: m.linkScale,
		Hazard: m.hazard,
		Input: predict.Input{
			Header: in.Header, FileColumns: in.FileColumns, TargetPosition: in.TargetPosition, DroppedIndices: in.DroppedIndices,
			Offset: (*predict.Column)(in.Offset), Exposure: (*predict.Column)(in.Exposure),
			Event: (*predict.Column)(in.Event), Entry: (*predict.Column)(in.Entry), Strata: (*predict.Column)(in.Strata),
			Labels: in.Labels, OthersPositive: in.OthersPositive, Missing: in.Missing, Means: in.Means,
			OthersDropped: in.OthersDropped, Codes: in.Codes, MissingValues: in.MissingValues,
			Positive: in.Positive, MissingByColumn: m.Format != secondModelFormat,
		},
	}
}

func (m *Model) predictor() *predict.Model {
	p := m.linear()
	p.Input.Formula = m.formula()
	for _, column := range m.Input.Columns {
		p.Input.Columns = append(p.Input.Columns, predict.Column(column))
	}
	return &p
}
