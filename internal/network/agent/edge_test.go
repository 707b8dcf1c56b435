package agent

import (
	"math"
	"testing"
	"testing/synctest"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/task/peering"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// withEdge runs a scene between an edge and the bare connection at its other end.
func withEdge(t *testing.T, scene func(e *edge, far transport.Conn, broken <-chan error)) {
	synctest.Test(t, func(t *testing.T) {
		network := transport.NewMemory()
		listener, _ := network.Listen("far:1", nil)
		near, _ := network.DialAgent(t.Context(), "far:1", "far")
		far, _ := listener.Accept(t.Context())
		e := &edge{run: &freeRun{peer: &peering.Peer{MostValues: 4}, news: newSignal()}}
		broken := make(chan error, 2)
		e.take(&link{Neighbour: &kedgev1.Neighbour{Id: "far"}, conn: near}, nil, func(err error) { broken <- err })
		scene(e, far, broken)
		e.hangUp()
		e.run.tasks.Wait()
	})
}

func sendNote(conn transport.Conn, note *kedgev1.Note) {
	_ = conn.Send(&kedgev1.Frame{Body: &kedgev1.Frame_Note{Note: note}})
	synctest.Wait()
}

func TestALinkThatIsNotReadGetsAFewNotesAndThenTheNewest(t *testing.T) {
	withEdge(t, func(e *edge, far transport.Conn, _ <-chan error) {
		const steps = 1000
		for round := range int64(steps) {
			e.post([][]float64{{float64(round + 1)}}, round+1)
			synctest.Wait()
		}
		e.post(nil, steps)
		sendNote(far, &kedgev1.Note{Received: mostInFlight})
		var note *kedgev1.Note
		for range mostInFlight + 1 {
			frame, _ := far.Recv()
			note = frame.GetNote()
		}
		if note.Round != steps || note.Messages[0].Values[0] != steps {
			t.Errorf("after the receipt comes %v", note)
		}
	})
}

func TestASlowPeerFindsOnlyTheNewestNoteAndHoldsUpNoSender(t *testing.T) {
	withEdge(t, func(e *edge, far transport.Conn, _ <-chan error) {
		const steps = 100
		for round := range int64(steps) {
			sendNote(far, &kedgev1.Note{Round: round + 1, Messages: packMessages([][]float64{{float64(round + 1)}})})
		}
		if inbox, round := e.collect(nil); round != steps || len(inbox) != 1 || inbox[0].Values[0] != steps {
			t.Errorf("the peer finds %v of round %d", inbox, round)
		}
		for confirmed := uint64(0); confirmed < steps; { // a missing receipt is a deadlock
			frame, _ := far.Recv()
			confirmed = frame.GetNote().Received
		}
	})
}

func TestABadNoteBreaksTheLinkAndNeverReachesThePeer(t *testing.T) {
	for _, values := range [][]float64{{math.Inf(1)}, make([]float64, 5)} {
		withEdge(t, func(e *edge, far transport.Conn, broken <-chan error) {
			sendNote(far, &kedgev1.Note{Round: 1, Messages: packMessages([][]float64{values})})
			if heard, linked := e.state(); heard || linked || len(broken) == 0 {
				t.Errorf("after %v, heard is %t, linked is %t, and the epoch is told of %d faults", values, heard, linked, len(broken))
			}
		})
	}
}

func TestAStepCountsAsARoundOnceEveryNeighbourHasCaughtUp(t *testing.T) {
	for _, c := range []struct {
		name       string
		own        int64
		neighbours []int64
		want       int64
	}{
		{"the first step", 0, []int64{0, 0}, 1},
		{"in step", 5, []int64{5, 6}, 6},
		{"a slow neighbour", 5, []int64{4, 6}, 5},
		{"a restart", 1, []int64{40, 41}, 41},
		{"a restart, half heard", 1, []int64{0, 41}, 40},
		{"alone", 5, nil, 6},
	} {
		if got := nextRound(c.own, c.neighbours); got != c.want {
			t.Errorf("%s: the round is %d, want %d", c.name, got, c.want)
		}
	}
}
