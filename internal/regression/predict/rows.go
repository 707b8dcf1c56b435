package predict

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// predictor applies a model to the rows of one file.
type predictor struct {
	model  *Model
	reader *dataset.Reader
	scorer *scorer
	placement

	// sources is for a table, and featureAt for a LIBSVM file.
	sources   []fileColumn
	featureAt []int32
	// offset and exposure are columns of the table, or -1.
	offset, exposure int

	rows, incomplete int
	unseenIndices    tally
	// passedOver counts the lines between rows that are no row of their own.
	lastLine, passedOver int
	// zeroUnseen tells whether the file uses index 0 and the model does not.
	zeroUnseen bool
}

// fileColumn is a column of the file, with the first of the features that it gives.
type fileColumn struct {
	Column
	column, feature int
	levelAt         map[string]int
	unseen          tally
}

// tally counts occurrences and keeps a few different examples.
type tally struct {
	count    int
	examples []string
}

func (t *tally) add(example string) {
	const most = 5
	if t.count++; len(t.examples) < most && !slices.Contains(t.examples, example) {
		t.examples = append(t.examples, strings.Clone(example))
	}
}

func (t *tally) String() string {
	quoted := make([]string, len(t.examples))
	for i, example := range t.examples {
		quoted[i] = fmt.Sprintf("%.40q", example)
	}
	return fmt.Sprintf("%d, such as %s", t.count, strings.Join(quoted, ", "))
}

func newPredictor(m *Model, reader *dataset.Reader) (p *predictor, err error) {
	p = &predictor{model: m, reader: reader, scorer: newScorer(m), offset: -1, exposure: -1}
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(reader.Columns()))
	if reader.Sparse() {
		p.event, p.entry, p.strata = -1, -1, -1
		p.featureAt, err = m.placeIndices()
	} else {
		err = p.findSources(kinds)
	}
	if advice := reader.Advice(); err != nil && advice != "" {
		err = fmt.Errorf("%w; %s", err, advice)
	}
	if err != nil {
		return nil, err
	}
	for _, j := range []int{p.target, p.event, p.entry, p.strata} {
		if j >= 0 && kinds[j] == dataset.Skip {
			kinds[j] = dataset.Text // a placeholder in it must not stop the predictions
		}
	}
	reader.SetKinds(kinds)
	p.setMissing()
	return p, nil
}

// setMissing finds a missing value's column by the model's name for it, which a file without a header lacks.
func (p *predictor) setMissing() {
	in := &p.model.Input
	var names []string
	if in.MissingByColumn && !p.reader.Sparse() {
		names = p.reader.Columns()
		for k, c := range in.withOffsets(p.model.inputColumns()) {
			names[p.columns[k]] = c.Name
		}
	}
	for _, entry := range in.MissingValues {
		p.reader.AddMissing(dataset.SplitMissing(names, entry))
	}
}

func (p *predictor) findSources(kinds []dataset.Kind) (err error) {
	columns := p.model.Input.withOffsets(p.model.inputColumns())
	if p.placement, err = p.model.place(columns, p.reader.Columns(), p.reader.Named()); err != nil {
		return err
	}
	feature := 0
	for k, c := range columns {
		s := fileColumn{Column: c, column: p.columns[k], feature: feature}
		if kinds[s.column] = dataset.Number; p.takeOffset(c, s.column) {
			continue
		}
		if slices.Contains(p.model.Input.Codes, c.Name) {
			kinds[s.column], s.levelAt = dataset.Code, placeCodes(c.Levels)
		} else if len(c.Levels) > 0 {
			kinds[s.column], s.levelAt = dataset.Text, placeLevels(c.Levels)
		}
		p.sources = append(p.sources, s)
		feature += max(1, len(c.Levels))
	}
	return nil
}

func (p *predictor) predict(row *dataset.Row) (Prediction, error) {
	if p.rows++; p.rows > 1 {
		p.passedOver += max(0, row.Line-p.lastLine-1) // the lines start again in each part of a directory
	}
	p.lastLine = row.Line
	sum := p.sumTable
	if p.reader.Sparse() {
		sum = p.sumSparse
	}
	offset, noOffset, err := p.offsetOf(row)
	if err != nil {
		return Prediction{}, err
	}
	eta, gap := sum(row)
	if eta, gap = eta+offset, cmp.Or(gap, noOffset); gap != nil {
		if p.model.Input.Missing != "drop" {
			return Prediction{}, gap
		}
		p.incomplete++
		return Prediction{Value: math.NaN()}, nil
	}
	value, ok := p.model.respond(eta)
	if !ok {
		return Prediction{}, p.reader.Fault(-1, "", "the prediction overflows", "check the row's values and their units, or give --linear")
	}
	prediction := Prediction{Value: value}
	if p.model.Loss == "logistic" {
		prediction.Label = p.scorer.labels[classOf(eta)]
	}
	p.scorer.add(eta, row, p.placement)
	return prediction, nil
}

// sumTable returns the row's linear predictor, or the missing cell that prevents it.
func (p *predictor) sumTable(row *dataset.Row) (eta float64, gap *dataset.Error) {
	m := p.model
	eta = m.Intercept
	for k := range p.sources {
		s := &p.sources[k]
		x, level := row.Numbers[s.column], row.Texts[s.column]
		switch {
		case s.levelAt == nil && !math.IsNaN(x):
			eta += m.Coefficients[s.feature] * x
		case s.levelAt != nil && level != "":
			if at, seen := s.levelAt[level]; seen {
				eta += m.Coefficients[s.feature+at]
			} else {
				s.unseen.add(level)
			}
		case len(m.Input.Means) == 0:
			return 0, p.reader.Fault(s.column, "", "the value is missing", missingRemedy)
		default:
			for j := s.feature; j < s.feature+max(1, len(s.Levels)); j++ {
				eta += m.Coefficients[j] * m.Input.Means[j]
			}
		}
	}
	return eta, nil
}

const missingRemedy = "fill it in, or fit the model with --missing mean or --missing drop"

func (p *predictor) sumSparse(row *dataset.Row) (eta float64, gap *dataset.Error) {
	m := p.model
	eta = m.Intercept
	for k, index := range row.Indices {
		x, j := row.Values[k], int32(unseenIndex)
		if int(index) < len(p.featureAt) {
			j = p.featureAt[index]
		}
		switch {
		case j == droppedIndex, j == unseenIndex && m.Input.OthersDropped:
		case j == unseenIndex:
			p.unseenIndices.add(strconv.Itoa(int(index)))
			p.zeroUnseen = p.zeroUnseen || index == 0
		case !math.IsNaN(x):
			eta += m.Coefficients[j] * x
		case len(m.Input.Means) == 0:
			return 0, p.reader.Fault(-1, "", fmt.Sprintf("the value at index %d is missing", index), missingRemedy)
		default:
			eta += m.Coefficients[j] * m.Input.Means[j]
		}
	}
	return eta, nil
}

func (p *predictor) summary() Summary {
	warnings := p.reader.Notes()
	warn := func(applies bool, format string, args ...any) {
		if applies {
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	warn(p.assumed != "", "%s", p.assumed)
	warn(p.incomplete > 0, "rows without a prediction, because of a missing cell: %d of %d", p.incomplete, p.rows)
	warn(p.passedOver > 0, "lines that are empty, comments or the rest of a quoted cell, and so have no line in the output: %d", p.passedOver)
	for _, s := range p.sources {
		warn(s.unseen.count > 0, "rows with a level of %q that the fit did not see, whose indicators are all 0: %v", s.Name, &s.unseen)
	}
	warn(p.unseenIndices.count > 0, "values ignored because the fit did not see their index: %v", &p.unseenIndices)
	warn(p.zeroUnseen, "the file uses index 0 and the fitted files did not; if they count from 1, renumber it, or every prediction is wrong")
	warn(p.scorer.unusable.count > 0, "rows not scored because the target does not suit the model: %v", &p.scorer.unusable)
	warn(p.scorer.rows > 0 && p.model.Input.Entry != nil && p.entry < 0, "the file lacks the starts, so the concordance takes all rows to be at risk from 0")
	warn(p.scorer.rows > 0 && p.model.Input.Strata != nil && p.strata < 0, "the file lacks the strata, so the concordance compares all its rows")
	measures, curve := p.scorer.quality()
	return Summary{Rows: p.rows, Scored: p.scorer.rows, Quality: measures, Calibration: curve, Warnings: warnings}
}

// withoutFitFlags replaces the reader's advice where it names flags that only a fit has.
func withoutFitFlags(err error, columns int) error {
	// Text in a lone column points to a wrong delimiter, which the reader says.
	place, ok := errors.AsType[*dataset.Error](err)
	if ok && columns > 1 && slices.Contains([]dataset.Flaw{dataset.NotANumber, dataset.MixedTruth, dataset.Nested}, place.Flaw) {
		place.Remedy = "correct the cell: the model needs a number in this column"
	}
	return err
}
