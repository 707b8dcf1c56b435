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
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/loss"
)

// predictor applies a model to the rows of one file.
type predictor struct {
	model  *Model
	reader *frame.Reader
	// width counts the file's own columns.
	width  int
	scorer *scorer
	placement

	// sources has the column of each of a table's variables, and values the current row's. spans and builder make them features.
	sources []fileColumn
	values  []float64
	spans   []design.Span
	builder *design.Builder
	// needed lists the columns that the prediction of a formula depends on.
	needed []int
	// featureAt is for a LIBSVM file.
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

// fileColumn is the column that holds a variable.
type fileColumn struct {
	name    string
	column  int
	kind    dataset.Kind
	levelAt map[string]int
	unseen  tally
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

func newPredictor(m *Model, reader *frame.Reader) (p *predictor, err error) {
	p = &predictor{model: m, reader: reader, width: len(reader.Columns()), scorer: newScorer(m), offset: -1, exposure: -1}
	if reader.Sparse() {
		p.event, p.entry, p.strata = -1, -1, -1
		p.featureAt, err = m.placeIndices()
	} else {
		err = p.findSources()
	}
	if advice := reader.Advice(); err != nil && advice != "" {
		err = fmt.Errorf("%w; %s", err, advice)
	}
	if err != nil {
		return nil, err
	}
	reader.SetKinds(p.kinds())
	p.setMissing()
	return p, nil
}

func (p *predictor) kinds() []dataset.Kind {
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(p.reader.Columns()))
	for _, j := range []int{p.target, p.event, p.entry, p.strata} {
		if j >= 0 {
			kinds[j] = dataset.Text // a placeholder in it must not stop the predictions
		}
	}
	for _, j := range []int{p.offset, p.exposure} {
		if j >= 0 {
			kinds[j] = dataset.Number
		}
	}
	for _, s := range p.sources {
		kinds[s.column] = s.kind
	}
	return kinds
}

// setMissing finds a missing value's column by the model's name for it, which a file without a header lacks.
func (p *predictor) setMissing() {
	in := &p.model.Input
	var names []string
	if in.MissingByColumn && !p.reader.Sparse() {
		names = p.reader.Columns()[:p.width]
		for k, c := range p.model.neededColumns() {
			names[p.columns[k]] = c.Name
		}
	}
	p.reader.SetMissing(nil)
	for _, entry := range in.MissingValues {
		p.reader.AddMissing(dataset.SplitMissing(names, entry))
	}
}

func (p *predictor) findSources() (err error) {
	columns := p.model.neededColumns()
	if p.placement, err = p.model.place(columns, p.reader.Columns(), p.reader.Named()); err != nil {
		return err
	}
	if p.model.Input.Formula != nil {
		return p.findVariables()
	}
	var variables []design.Variable
	for k, c := range columns {
		if p.takeOffset(c, p.columns[k]) {
			continue
		}
		v := design.Variable{Name: c.Name, Levels: c.Levels}
		p.addVariable(v, p.columns[k], slices.Contains(p.model.Input.Codes, c.Name))
		variables = append(variables, v)
	}
	p.useDesign(design.Plain(variables))
	return nil
}

func (p *predictor) addVariable(v design.Variable, column int, codes bool) {
	s := fileColumn{name: v.Name, column: column, kind: dataset.Number}
	switch {
	case len(v.Levels) == 0:
	case codes:
		s.kind, s.levelAt = dataset.Code, placeCodes(v.Levels)
	default:
		s.kind, s.levelAt = dataset.Text, placeLevels(v.Levels)
	}
	p.sources = append(p.sources, s)
}

func (p *predictor) useDesign(d design.Design) {
	p.spans, p.builder, p.values = d.Spans(), design.NewBuilder(d), make([]float64, len(d.Variables))
}

func (p *predictor) predict(row *dataset.Row) (Prediction, error) {
	if p.rows++; p.rows > 1 {
		p.passedOver += max(0, row.Line-p.lastLine-1) // the lines start again in each part of a directory
	}
	p.lastLine = row.Line
	if bad := p.faultIn(row); bad != nil {
		return Prediction{}, bad
	}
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
	value, ok := p.model.respond(&p.scorer.family, eta)
	if !ok {
		return Prediction{}, p.reader.Fault(-1, "", "the prediction overflows", "check the row's values and their units, or give --linear")
	}
	prediction := Prediction{Value: value}
	if p.scorer.family.Target == loss.TwoClasses {
		prediction.Label = p.scorer.labels[classOf(eta)]
	}
	p.scorer.add(eta, row, p.placement)
	return prediction, nil
}

// sumTable returns the row's linear predictor, or the missing cell that prevents it.
func (p *predictor) sumTable(row *dataset.Row) (eta float64, gap *dataset.Error) {
	m := p.model
	for k := range p.sources {
		s := &p.sources[k]
		p.values[k] = s.valueIn(row)
		if math.IsNaN(p.values[k]) && len(m.Input.Means) == 0 {
			return 0, p.reader.Fault(s.column, "", "the value is missing", missingRemedy)
		}
	}
	eta = m.Intercept
	for t, span := range p.spans {
		entries, missing := p.builder.Term(t, p.values)
		for _, e := range entries {
			eta += m.Coefficients[span.First+e.Feature] * e.Value
		}
		for j := span.First; missing && j < span.First+span.Width; j++ {
			eta += m.Coefficients[j] * m.Input.Means[j]
		}
	}
	return eta, nil
}

// valueIn returns the variable's value as a design takes it.
func (s *fileColumn) valueIn(row *dataset.Row) float64 {
	if s.levelAt == nil {
		return row.Numbers[s.column]
	}
	level := row.Texts[s.column]
	if level == "" {
		return math.NaN()
	}
	at, seen := s.levelAt[level]
	if !seen {
		s.unseen.add(level)
		return design.Unseen
	}
	return float64(at)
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
	warn(p.passedOver > 0, "lines that are empty, comments or the rest of a quoted cell, and so have no line in the output: %d",
		p.passedOver)
	for _, s := range p.sources {
		warn(s.unseen.count > 0, "rows with a level of %q that the fit did not see, whose indicators are all 0: %v", s.name, &s.unseen)
	}
	warn(p.unseenIndices.count > 0, "values ignored because the fit did not see their index: %v", &p.unseenIndices)
	warn(p.zeroUnseen, "the file uses index 0 and the fitted files did not; if they count from 1, renumber it, "+
		"or every prediction is wrong")
	warn(p.scorer.unusable.count > 0, "rows not scored because the target does not suit the model: %v", &p.scorer.unusable)
	warn(p.scorer.rows > 0 && p.model.Input.Entry != nil && p.entry < 0,
		"the file lacks the starts, so the concordance takes all rows to be at risk from 0")
	warn(p.scorer.rows > 0 && p.model.Input.Strata != nil && p.strata < 0,
		"the file lacks the strata, so the concordance compares all its rows")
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
