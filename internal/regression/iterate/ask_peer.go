package iterate

import (
	"context"
	"reflect"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askPeer gives each site's peer its place, under the method async.
var askPeer = question.New(question.About{Name: peering.Ability, Discloses: "nothing"}, (*Site).seat)

// Resident is what a site keeps from one epoch to the next: its peer, and what that peer's loss is made of.
type Resident struct {
	peering.Host
	rows    *sample.Rows
	loss    string
	scaling matrix.Scaling
}

// Leave stops the peer, and lets go of the rows.
func (r *Resident) Leave() {
	r.Dismiss()
	*r = Resident{}
}

func (s *Site) seat(seat *peering.Seat) (question.Vectors, error) {
	switch {
	case s.lanes == nil:
		return nil, question.ErrTooEarly
	case s.Method.Name != method.Async || len(s.lanes) > 1:
		return nil, question.ErrShape
	}
	r, dimension := s.Resident, s.scaling.Dimension()
	if r.rows != s.Rows || r.loss != s.Start.Loss || !reflect.DeepEqual(r.scaling, s.scaling) {
		r.Leave()
		r.rows, r.loss, r.scaling = s.Rows, s.Start.Loss, s.scaling
	}
	if err := s.Reserve(2*local.Numbers(s.Rows, s.Family, s.Rows.Columns) + peerNumbers(dimension, s.Degree(), seat.Matrices)); err != nil {
		return nil, err
	}
	return nil, r.Seat(context.Background(), s.Start, seat, peering.Local{
		Name: strconv.Itoa(int(s.Start.Index)), Dimension: dimension, Algorithm: peers.Async(peers.AsyncOptions{Scalar: !seat.Matrices}),
		NewCost: func(context.Context) peering.Cost {
			all, _ := s.Rows.Partition(-1)
			f := local.New(s.Rows, all, s.Family, s.scaling)
			return peering.Cost{Cost: local.Cost{Loss: f, PenaltyWeights: s.scaling.PenaltyWeights}}
		},
	})
}

// peerNumbers is about how many numbers async and its notes hold.
func peerNumbers(dimension, degree int, matrices bool) int {
	const vectorsPerEdge, matricesPerEdge = 8, 2
	perEdge := vectorsPerEdge * dimension
	if matrices && dimension <= metric.MostColumns {
		perEdge += matricesPerEdge * dimension * dimension
	}
	return (1 + degree) * perEdge
}

// estimate returns a lane's iterate, which under async is the peer's latest.
func (s *Site) estimate(lane int) []float64 {
	if p := s.Resident.Peer(); p != nil {
		return p.Estimate().X
	}
	return s.Nodes.Lanes[lane].Estimate()
}
