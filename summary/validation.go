package summary

import "io"

// Validation tells how well a given model predicts the sites' rows.
type Validation struct {
	Study
	Loss   string `json:"loss"`
	Target string `json:"target"`
	// RiskAt, unless it is 0, is the time by which a Cox model's risks are compared with the Kaplan–Meier estimate.
	RiskAt float64 `json:"risk_at,omitempty"`
	// Table has the measures of All, and then those of each site that gives its own.
	Table       []Measure          `json:"table"`
	Calibration []CalibrationPoint `json:"calibration"`
}

// Measure is an estimate with its 95% interval.
type Measure struct {
	Site     string `json:"site"`
	Measure  string `json:"measure"`
	Estimate Number `json:"estimate"`
	Lower    Number `json:"lower"`
	Upper    Number `json:"upper"`
	Rows     Count  `json:"rows"`
	// Events counts the positive rows or the events. It is Hidden if the target is any number.
	Events Count `json:"events"`
}

func (m Measure) cells() []string {
	return []string{m.Site, m.Measure, m.Estimate.String(), m.Lower.String(), m.Upper.String(), m.Rows.String(), m.Events.String()}
}

// CalibrationPoint compares the mean prediction for rows of like predictions with their
// mean target, which has a 95% interval. For a Cox model both are risks, or without RiskAt events per row.
type CalibrationPoint struct {
	Site      string `json:"site"`
	Rows      Count  `json:"rows"`
	Predicted Number `json:"predicted"`
	Observed  Number `json:"observed"`
	Lower     Number `json:"lower"`
	Upper     Number `json:"upper"`
}

// Save writes the validation as JSON.
func (v *Validation) Save(path string) error { return save(path, v) }

// WriteTable writes Table as CSV.
func (v *Validation) WriteTable(w io.Writer) error {
	return writeTable(w, "site,measure,estimate,lower,upper,rows,events", v.Table)
}
