package predict

import (
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/numeric/nearties"
)

// scorer compares predictions with targets, one row at a time.
type scorer struct {
	family loss.Family
	// labels names the negative and the positive class.
	labels         []string
	othersPositive bool
	// positive, unless empty, lists the only positive labels.
	positive []string

	rows     int
	unusable tally
	sums     quality.Sums
	// centre is the first target.
	centre float64
	// Measures of order need every row: the log odds of each class, or the survivors.
	classes   [2][]float64
	survivors []quality.Survivor
	strata    map[string]int32
}

func newScorer(m *Model) *scorer {
	family, _ := m.family()
	s := &scorer{family: family, labels: m.Input.Labels, othersPositive: m.Input.OthersPositive, strata: map[string]int32{}}
	s.positive = m.Input.Positive
	if len(s.labels) == 0 {
		s.labels = []string{"0", "1"}
	}
	return s
}

// classOf returns 1 where the positive class is the more probable, and else 0.
func classOf(eta float64) int {
	if eta > 0 {
		return 1
	}
	return 0
}

// add takes a row with its linear predictor, if it has what is to be predicted.
func (s *scorer) add(eta float64, row *dataset.Row, at placement) {
	if at.target < 0 || row.Texts[at.target] == "" {
		return
	}
	switch text, y := row.Texts[at.target], row.Numbers[at.target]; {
	case s.family.Target == loss.TwoClasses:
		if class, known := s.class(text); known {
			s.rows, s.classes[class] = s.rows+1, append(s.classes[class], eta)
			s.sums.AddClass(eta, class == 1, 1)
		}
	case math.IsNaN(y), y < 0 && (s.family.Target == loss.Count || s.family.Target == loss.Survival):
		s.unusable.add(text)
	case s.family.Target == loss.Survival:
		s.addSurvivor(eta, y, row, at)
	case s.family.Target == loss.Count:
		s.rows++
		s.sums.AddCount(eta, y, 1)
	default:
		if s.rows++; s.rows == 1 {
			s.centre = y
		}
		s.sums.AddNumber(eta, y, s.centre, 1)
	}
}

// class finds a label among the model's, also if case or spaces set them apart.
func (s *scorer) class(label string) (class int, known bool) {
	if len(s.positive) > 0 {
		if table.HasLabel(s.positive, label) {
			return 1, true
		}
		return 0, true
	}
	if class = slices.Index(s.labels, label); class < 0 {
		class = slices.IndexFunc(s.labels, func(fitted string) bool { return table.LabelKey(fitted) == table.LabelKey(label) })
	}
	switch {
	case class >= 0:
		return class, true
	case !s.othersPositive:
		s.unusable.add(label)
	}
	return 1, s.othersPositive
}

func (s *scorer) addSurvivor(eta, time float64, row *dataset.Row, at placement) {
	if at.event < 0 || row.Texts[at.event] == "" {
		return
	}
	class, known := s.class(row.Texts[at.event])
	if !known {
		return
	}
	survivor := quality.Survivor{Time: time, Score: eta, Weight: 1, Event: class == 1}
	if at.entry >= 0 {
		survivor.Entry, survivor.Late = row.Numbers[at.entry], true
		if !(survivor.Entry < time) {
			return
		}
	}
	if at.strata >= 0 {
		survivor.Stratum = s.stratum(row.Texts[at.strata])
	}
	s.rows, s.survivors = s.rows+1, append(s.survivors, survivor)
}

// stratum numbers the strata as they come.
func (s *scorer) stratum(name string) int32 {
	if _, seen := s.strata[name]; !seen {
		s.strata[strings.Clone(name)] = int32(len(s.strata))
	}
	return s.strata[name]
}

// quality ends the scoring.
func (s *scorer) quality() (measures []quality.Measure, curve []quality.Point) {
	s.tieTimes()
	s.sums.AddSurvivors(s.survivors)
	if s.family.Target == loss.TwoClasses {
		histogram := quality.ExactHistogram(slices.Concat(s.classes[:]...))
		s.eachClass(histogram.Add)
		s.sums.Pairs, s.sums.Concordant = histogram.Pairs()
		calibration := quality.NewCalibration(histogram.GroupEdges(s.rows))
		s.eachClass(calibration.Add)
		curve = calibration.Curve()
	}
	return s.sums.Measures(s.family.Measures), curve
}

// tieTimes treats the times as a fit does.
func (s *scorer) tieTimes() {
	times := make([]float64, len(s.survivors))
	for i, survivor := range s.survivors {
		times[i] = survivor.Time
	}
	nearties.Merge(times)
	for i, time := range times {
		s.survivors[i].Time = time
	}
}

func (s *scorer) eachClass(add func(eta float64, positive bool, weight float64)) {
	for class, scores := range s.classes {
		for _, eta := range scores {
			add(eta, class == 1, 1)
		}
	}
}
