package kedge_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func auditOf(t *testing.T, path string) (entries []audit.Entry) {
	for line := range strings.Lines(string(readFile(t, path))) {
		var entry audit.Entry
		if err := json.Unmarshal([]byte(line), &entry); err != nil {
			t.Fatal(err)
		}
		entries = append(entries, entry)
	}
	return entries
}

// traffic is what goes to one receiver. Only unmasked numbers can be counted on the wire.
type traffic struct{ messages, bytes, plainNumbers int64 }

// onTheWire adds up site 0's frames by their receiver. It opens the relay's chunks, which have no TLS here.
func onTheWire(t *testing.T, streams [][]*kedgev1.Frame) map[string]traffic {
	totals := map[string]traffic{}
	add := func(to string, frames []*kedgev1.Frame) {
		for _, f := range frames {
			numbers := len(f.GetAnswer().GetScalars())
			for _, v := range slices.Concat(f.GetIterate().GetLanes(), f.GetPartial().GetVectors()) {
				numbers += len(v.Values)
			}
			for _, matrix := range f.GetIterate().GetMatrices() {
				numbers += metric.PackedNumbers(matrix)
			}
			sum := totals[to]
			totals[to] = traffic{sum.messages + 1, sum.bytes + 5 + int64(proto.Size(f)), sum.plainNumbers + int64(numbers)}
		}
	}
	for _, frames := range streams {
		switch first := frames[0]; {
		case first.GetHello() != nil:
			add("coordinator", frames)
		case first.GetRelay() != nil:
			var inner []byte
			for _, f := range frames[1:] {
				inner = append(inner, f.GetChunk()...)
			}
			add("coordinator", frames[:1])
			add("site "+first.GetRelay().To, framesOf(t, inner, 4))
		case first.GetGreeting().GetFrom() == "0":
			add("site "+first.GetGreeting().To, frames)
		}
	}
	return totals
}

// Site 0 calls site 1 directly and site 2 through the relay, each time through a tap.
func TestTheAuditMatchesTheBytesOnTheWire(t *testing.T) {
	for _, method := range []string{"auto", "newton"} {
		t.Run(method, func(t *testing.T) {
			hub, neighbour, file := freeAddress(), freeAddress(), filepath.Join(t.TempDir(), "audit.jsonl")
			toHub, toNeighbour := newTap(t, hub), newTap(t, neighbour)
			var running sync.WaitGroup
			options := kedge.Options{Agents: 3}
			startAgents := sync.OnceFunc(func() { // once the coordinator listens
				sites := small("logistic", 3, 1)
				for _, a := range []kedge.Agent{
					{ID: "0", Site: sites[0], Coordinator: toHub.address(), Audit: file},
					{ID: "1", Site: sites[1], Coordinator: hub, Endpoint: kedge.Endpoint{Listen: neighbour}, Advertise: toNeighbour.address()},
					{ID: "2", Site: sites[2], Coordinator: hub},
				} {
					running.Go(func() { wantNoError(t, kedge.RunAgent(t.Context(), a)) })
				}
			})
			options.Progress = func(kedge.Progress) { startAgents() }
			job := kedge.Job{Loss: "logistic", Method: method, Graph: "complete", Folds: 2}
			_, err := kedge.RunCoordinator(t.Context(), kedge.Endpoint{Listen: hub}, job, options)
			wantNoError(t, err)
			running.Wait()

			wire, recorded := onTheWire(t, append(toHub.streams(t), toNeighbour.streams(t)...)), map[string]traffic{}
			announced := map[string]bool{"control": true, "survey": true}
			for _, e := range auditOf(t, file) {
				if e.Event == audit.Sending {
					announced[e.Name] = slices.ContainsFunc(regression.Questions(), func(q question.About) bool {
						return q.Name == e.Name && q.Masked == e.Masked && q.Discloses == e.Discloses
					})
				}
				if e.Event != audit.Sent {
					continue
				}
				if !announced[e.Name] || e.Numbers > 0 && (e.Name == "control" || method == "newton" && !e.Masked) {
					t.Errorf("%+v %+v is not announced, is not in the table of questions, or is not masked", e.Kind, e.Total)
				}
				sum := recorded[e.To]
				if sum.messages, sum.bytes = sum.messages+e.Messages, sum.bytes+e.Bytes; !e.Masked {
					sum.plainNumbers += e.Numbers
				}
				recorded[e.To] = sum
			}
			if len(wire) != 3 || !maps.Equal(wire, recorded) {
				t.Errorf("the wire carried\n%v, and the audit has\n%v", wire, recorded)
			}
		})
	}
}

func wantNoError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

func TestAJobThatTheAuditCannotRecordIsRefused(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "logs")
	wantNoError(t, os.Mkdir(dir, 0o700))
	n := stayingNetwork(t, small("squared", 2, 1), kedge.Agent{Audit: filepath.Join(dir, "audit.jsonl")})
	_, err := n.lead(kedge.Job{Lambda: new(0.1)})
	wantNoError(t, err)
	for deadline := time.Now().Add(time.Minute); os.RemoveAll(dir) != nil && time.Now().Before(deadline); { // the totals may still be coming
		time.Sleep(time.Millisecond)
	}
	if _, err := n.lead(kedge.Job{Lambda: new(0.1)}); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(fmt.Sprint(err), "site 0: refused, as the site's --audit") {
		t.Errorf("got %v", err)
	}
}
