package newton

import (
	"errors"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/objective"
)

// Saved is the state of a descent or a walk between two rounds. Fits share
// points, so they are stored once and named by their number from 1, with 0 for none.
type Saved struct {
	Points []*Point    `cbor:"points"`
	Lanes  []SavedLane `cbor:"lanes"`
}

// SavedLane is the state of a lane. Only a walk has fits that have ended.
type SavedLane struct {
	Fits     []SavedFit   `cbor:"fits"`
	Ended    []SavedFit   `cbor:"ended"`
	Hessian  SavedHessian `cbor:"hessian"`
	Diagonal []float64    `cbor:"diagonal"`
	Headroom float64      `cbor:"headroom"`
}

// SavedFit is the state of a fit.
type SavedFit struct {
	progress
	L1     float64 `cbor:"l1"`
	L2     float64 `cbor:"l2"`
	Points []int   `cbor:"points"`
}

// SavedHessian is a lane's Hessian.
type SavedHessian struct {
	Columns []int     `cbor:"columns"`
	Matrix  []float64 `cbor:"matrix"`
	At      int       `cbor:"at"`
	Noise   float64   `cbor:"noise"`
}

func (s *Saved) number(p *Point) int {
	if p != nil && !slices.Contains(s.Points, p) {
		s.Points = append(s.Points, p)
	}
	return 1 + slices.Index(s.Points, p)
}

func (s *Saved) numbers(points []*Point) (numbers []int) {
	for _, p := range points {
		numbers = append(numbers, s.number(p))
	}
	return numbers
}

func (s *Saved) points(numbers ...int) []*Point {
	points := make([]*Point, len(numbers))
	for i, number := range numbers {
		if number > 0 {
			points[i] = s.Points[number-1]
		}
	}
	return points
}

func (s *Saved) saveFits(fits []*fit) (saved []SavedFit) {
	for _, f := range fits {
		saved = append(saved, SavedFit{progress: f.progress, L1: f.penalty.L1, L2: f.penalty.L2, Points: s.numbers(f.points)})
	}
	return saved
}

func (s *Saved) restoreFits(l *lane, saved []SavedFit) (fits []*fit) {
	for _, from := range saved {
		penalty := objective.Penalty{L1: from.L1, L2: from.L2, Weights: l.pooled.Scaling.PenaltyWeights}
		f := l.newFit(penalty, from.Goal, s.points(from.Points...))
		f.progress, fits = from.progress, append(fits, f)
	}
	return fits
}

func (s *Saved) addLane(l *lane, ended []*fit) {
	h := l.hessian
	s.Lanes = append(s.Lanes, SavedLane{
		Fits: s.saveFits(l.fits), Ended: s.saveFits(ended), Headroom: l.headroom, Diagonal: l.diagonal,
		Hessian: SavedHessian{Columns: h.columns, Matrix: h.matrix, At: s.number(h.at), Noise: h.noise},
	})
}

func (s *Saved) restoreLane(l *lane) (ended []*fit) {
	saved := s.Lanes[l.index]
	h := saved.Hessian
	l.headroom, l.diagonal, l.fits = saved.Headroom, saved.Diagonal, s.restoreFits(l, saved.Fits)
	l.hessian = hessian{columns: h.Columns, matrix: h.Matrix, at: s.points(h.At)[0], noise: h.Noise}
	return s.restoreFits(l, saved.Ended)
}

// Save returns the state, which is valid until the next call of Probes.
func (d *Descent) Save() *Saved {
	s := &Saved{}
	s.addLane(d.lane, nil)
	return s
}

// Save returns the state, which is valid until the next call of Probes.
func (w *Walk) Save() *Saved {
	s := &Saved{}
	for _, l := range w.lanes {
		s.addLane(l.lane, l.ended)
	}
	return s
}

var errOtherProblem = errors.New("the checkpoint belongs to another problem")

func (s *Saved) suits(p *Problem, lanes int) bool {
	return len(s.Lanes) == lanes && !slices.ContainsFunc(s.Points, func(point *Point) bool { return len(point.X) != p.dimension() })
}

// RestoreDescent is the inverse of Descent.Save.
func RestoreDescent(p *Problem, s *Saved) (*Descent, error) {
	if !s.suits(p, 1) {
		return nil, errOtherProblem
	}
	d := NewDescent(p, objective.Penalty{}, 0)
	s.restoreLane(d.lane)
	return d, nil
}

// RestoreWalk is the inverse of Walk.Save.
func RestoreWalk(p *Problem, grid Grid, s *Saved) (*Walk, error) {
	if !s.suits(p, len(p.Lanes)) {
		return nil, errOtherProblem
	}
	w := NewWalk(p, grid, nil)
	for _, l := range w.lanes {
		l.ended = s.restoreLane(l.lane)
	}
	return w, nil
}
