package kedge

import (
	"cmp"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Input tells how the rows of a file become a model's features. In the zero
// Input, each feature is the column of its name, or the LIBSVM index.
type Input struct {
	// Columns give the features in order. There are none for LIBSVM files.
	Columns []InputColumn `json:"columns,omitempty"`
	// Design takes their place in a model with a formula. A role that it computes has the position 0.
	Design *InputDesign `json:"design,omitempty"`
	// Header tells whether the fitted files named their columns.
	Header bool `json:"header,omitempty"`
	// FileColumns counts all columns of the first site's file, used or not,
	// and TargetPosition is the target's place among them, from 1.
	FileColumns    int `json:"file_columns,omitempty"`
	TargetPosition int `json:"target_position,omitempty"`
	// DroppedIndices are the indices of LIBSVM files that were left out.
	DroppedIndices []int64 `json:"dropped_indices,omitempty"`
	// OthersDropped tells whether the features were chosen, and all other indices left out.
	OthersDropped bool `json:"others_dropped,omitempty"`
	// Codes names the columns whose levels are the cells' exact texts.
	Codes []string `json:"codes,omitempty"`

	// Offset is added to the linear predictor, and so is the logarithm of Exposure.
	Offset   *InputColumn `json:"offset,omitempty"`
	Exposure *InputColumn `json:"exposure,omitempty"`
	// Event, Entry and Strata are those of a Cox model. Its predictions do not need them.
	Event  *InputColumn `json:"event,omitempty"`
	Entry  *InputColumn `json:"entry,omitempty"`
	Strata *InputColumn `json:"strata,omitempty"`

	// Labels names the negative and the positive class of a logistic model, or
	// a censored time and an event.
	Labels []string `json:"labels,omitempty"`
	// OthersPositive tells whether every label but the negative one is positive.
	OthersPositive bool `json:"others_positive,omitempty"`
	// Positive, unless empty, lists the positive labels, and every other one is negative.
	Positive []string `json:"positive,omitempty"`

	// Missing is the policy for missing cells: "error", "drop" or "mean".
	Missing string `json:"missing,omitempty"`
	// MissingValues are cells that mean missing, besides the usual ones. From format 3 on, COLUMN=A holds for one column.
	MissingValues []string `json:"missing_values,omitempty"`
	// Means holds each feature's pooled mean under the policy "mean".
	Means []float64 `json:"means,omitempty"`
}

// InputColumn is a column of the fitted files.
type InputColumn struct {
	Name string `json:"name"`
	// Position is the column's place in the first site's file, from 1.
	Position int `json:"position"`
	// Levels, if there are any, each give one indicator feature.
	Levels []string `json:"levels,omitempty"`
}

// inputOf records a job's layout. means has an entry for each feature.
func inputOf(spec *kedgev1.TableSpec, layout *kedgev1.Layout, means []float64) Input {
	in := Input{
		DroppedIndices: slices.Clone(layout.DroppedIndices),
		OthersDropped:  len(layout.ChosenIndices) > 0,
		MissingValues:  slices.Clone(spec.MissingValues),
		Labels:         slices.Clone(layout.Labels),
		OthersPositive: len(layout.Labels) > 0 && spec.Negative != "",
		Positive:       slices.Clone(spec.Positive),
		Missing:        cmp.Or(spec.Missing, "error"),
	}
	if shape := layout.Shape; !shape.Sparse {
		in.Header, in.FileColumns, in.TargetPosition = shape.Header, int(shape.Columns), int(shape.TargetPosition)
	}
	for _, c := range layout.Columns {
		in.Columns = append(in.Columns, InputColumn{c.Name, int(c.Position), slices.Clone(c.Levels)})
		if c.Codes {
			in.Codes = append(in.Codes, c.Name)
		}
	}
	roles := layout.GetRoles()
	in.Offset, in.Exposure = roleColumn(roles.GetOffset()), roleColumn(roles.GetExposure())
	in.Event, in.Entry, in.Strata = roleColumn(roles.GetEvent()), roleColumn(roles.GetEntry()), roleColumn(roles.GetStrata())
	if layout.Design != nil {
		in.takeDesign(layout)
	}
	if in.Missing == "mean" {
		in.Means = slices.Clone(means)
	}
	return in
}

// tiesMissingToColumn tells whether a missing value of the form COLUMN=A bears on predictions.
func (in *Input) tiesMissingToColumn() bool {
	var names []string
	for _, c := range in.Columns {
		names = append(names, c.Name)
	}
	for _, c := range []*InputColumn{in.Offset, in.Exposure} {
		if c != nil {
			names = append(names, c.Name)
		}
	}
	return slices.ContainsFunc(in.MissingValues, func(entry string) bool {
		column, _ := dataset.SplitMissing(names, entry)
		return column != dataset.EveryColumn
	})
}

func roleColumn(c *kedgev1.Column) *InputColumn {
	if c == nil {
		return nil
	}
	return &InputColumn{Name: c.Name, Position: int(c.Position)}
}
