package mask_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/network/mask"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// recording holds every frame of a run, by its sender.
type recording map[pki.Identity][]*kedgev1.Frame

// record runs a problem on a triangle of sites, whose tree has the root 0.
func record(ctx context.Context, p probe.Problem, adjust func(*cluster.Config)) (recording, *kedge.Model, error) {
	var mu sync.Mutex
	frames, memory := recording{}, wiretap.Memory()
	p.Job.Graph = "complete"
	model, err := p.Fit(ctx, func(config *cluster.Config) {
		config.Network = func(self pki.Identity) (transport.Network, error) {
			return memory.Tapped(func(frame *kedgev1.Frame) {
				mu.Lock()
				defer mu.Unlock()
				frames[self] = append(frames[self], proto.CloneOf(frame))
			})(self)
		}
		adjust(config)
	})
	return frames, model, err
}

func recorded(t *testing.T, p probe.Problem) recording {
	t.Helper()
	frames, _, err := record(t.Context(), p, func(*cluster.Config) {})
	if err != nil {
		t.Fatal(err)
	}
	return frames
}

func problem(loss string, rows, columns int, job kedge.Job) probe.Problem {
	job.Loss = loss
	return probe.Problem{Job: job, Sites: probe.SitesOf(generate.Regression{Loss: loss, Agents: 3, Rows: rows, Columns: columns, Seed: 1}.Data())}
}

// numbers returns whatever the sites sent, in words of 8 bytes, but for what they
// say of themselves and their files, their traffic and timing, and their checkpoints.
func (r recording) numbers() (words []uint64) {
	open := []string{"epoch", "serial", "hello", "greeting", "signal", "edges", "survey", "traffic", "checkpoints"}
	for sender, frames := range r {
		if sender == pki.Coordinator() {
			continue
		}
		keys := map[string]bool{}
		for _, frame := range frames {
			_ = protorange.Range(frame.ProtoReflect(), func(at protopath.Values) error {
				if slices.ContainsFunc(at.Path, func(step protopath.Step) bool {
					return step.Kind() == protopath.FieldAccessStep && slices.Contains(open, string(step.FieldDescriptor().Name()))
				}) {
					return nil
				}
				var content []byte
				switch value := at.Index(-1).Value.Interface().(type) {
				case float64:
					words = append(words, math.Float64bits(value))
				case []byte:
					content = value
				case string, bool, int32, int64, uint32, uint64, float32:
					content = fmt.Append(nil, value)
				}
				// A site shows the same public key to all its partners.
				if step := at.Index(-1).Step; step.Kind() == protopath.FieldAccessStep && step.FieldDescriptor().Name() == "mask_key" {
					if keys[string(content)] {
						return nil
					}
					keys[string(content)] = true
				}
				for word := range slices.Chunk(content, 8) {
					words = append(words, binary.LittleEndian.Uint64(append(word, make([]byte, 8)...)))
				}
				return nil
			})
		}
	}
	return words
}

// repeats counts the words that occur more than once, in one list or in several.
func repeats(lists ...[]uint64) int {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return len(all) - len(slices.Compact(all))
}

func TestNoNumberOfASiteIsTheSameInTwoRuns(t *testing.T) {
	for name, p := range map[string]probe.Problem{
		"cross-validation":      problem("huber", 90, 5, kedge.Job{Folds: 2}),
		"checks for separation": problem("logistic", 90, 3, kedge.Job{Lambda: new(0.0)}),
		"sums up the tree":      problem("poisson", 300, 150, kedge.Job{Lambda: new(0.1), L1Ratio: new(0.0)}),
		"site intercepts":       problem("squared", 90, 3, kedge.Job{Lambda: new(0.1), SiteIntercepts: true}),
	} {
		p.Job.Method = "newton"
		first, second := recorded(t, p).numbers(), recorded(t, p).numbers()
		if same := repeats(first, second); same > 0 || len(first) < 1000 || len(first) != len(second) {
			t.Errorf("%s: of %d and %d words, %d are the same", name, len(first), len(second), same)
		}
	}
	unmasked := problem("squared", 90, 3, kedge.Job{Lambda: new(0.1)})
	if first := recorded(t, unmasked).numbers(); repeats(first, recorded(t, unmasked).numbers()) < len(first)/2 {
		t.Error("the check does not notice the numbers of a method without masks")
	}
}

func TestAResumedRunHasNewMasksAndTheSameBits(t *testing.T) {
	p, dir := problem("logistic", 90, 3, kedge.Job{Method: "newton", Folds: 2}), t.TempDir()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	before, _, err := record(ctx, p, func(config *cluster.Config) {
		config.StateDir, config.Coordinator.Progress = dir, func(s *kedgev1.Status) {
			if s.Round == 4 {
				interrupt()
			}
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("the run was not interrupted: %v", err)
	}
	after, got, err := record(t.Context(), p, func(config *cluster.Config) { config.StateDir = dir })
	whole, want, wholeErr := record(t.Context(), p, func(*cluster.Config) {})
	if err := errors.Join(err, wholeErr); err != nil {
		t.Fatal(err)
	}
	if same := repeats(before.numbers(), after.numbers()); same > 0 || len(after.numbers()) >= len(whole.numbers()) {
		t.Errorf("%d words were sent again, and %d of the whole run's %d after the resume", same, len(after.numbers()), len(whole.numbers()))
	}
	if !slices.Equal(got.Coefficients, want.Coefficients) || got.Intercept != want.Intercept || got.Rounds != want.Rounds {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func (r recording) publicKey(sender pki.Identity) []byte {
	for _, frame := range r[sender] {
		if key := slices.Concat(frame.GetQuestion().GetMaskKey(), frame.GetAnswer().GetMaskKey()); len(key) > 0 {
			return key
		}
	}
	return nil
}

// transcripts returns the transcript after each of the coordinator's questions.
func (r recording) transcripts() map[uint64]mask.Transcript {
	var start *kedgev1.Start
	var asked mask.Transcript
	after := map[uint64]mask.Transcript{}
	for _, frame := range r[pki.Coordinator()] {
		switch _, seen := after[frame.Serial]; {
		case frame.GetStart() != nil:
			start = frame.GetStart()
		case frame.GetLayout() != nil:
			asked = mask.Begin(start, frame.GetLayout())
		case frame.GetQuestion() != nil && !seen:
			asked.Record(frame.GetQuestion())
			after[frame.Serial] = asked
		}
	}
	return after
}

// strip returns the leaf's parts without the masks that the given participants can work out.
func (r recording) strip(t *testing.T, keyringOf func([]byte) *mask.Keyring, leaf pki.Identity, colluding ...pki.Identity) (parts [][]byte) {
	var keyrings []*mask.Keyring
	for _, holder := range colluding {
		keyring := keyringOf(r.publicKey(holder))
		if err := keyring.Agree(r.publicKey(leaf)); err != nil {
			t.Fatal(err)
		}
		keyrings = append(keyrings, keyring)
	}
	asked := r.transcripts()
	for _, frame := range r[leaf] {
		if part := slices.Clone(frame.GetPartial().GetMasked()); len(part) > 0 {
			for _, keyring := range keyrings {
				if err := keyring.Apply(part, frame.Serial, asked[frame.Serial]); err != nil {
					t.Fatal(err)
				}
			}
			parts = append(parts, part)
		}
	}
	return parts
}

func TestTheCoordinatorAndAParentTogetherCannotReadALeaf(t *testing.T) {
	keyringOf := mask.Spy(t)
	p := problem("logistic", 300, 150, kedge.Job{Method: "newton", Lambda: new(0.1), L1Ratio: new(0.0)})
	frames := recorded(t, p)
	parent, other, leaf := pki.Agent("0"), pki.Agent("1"), pki.Agent("2")

	parts := frames.strip(t, keyringOf, leaf, pki.Coordinator(), parent)
	if !slices.ContainsFunc(parts, func(part []byte) bool { return !mask.Direct(len(part), 3) }) {
		t.Fatal("no part climbed the tree")
	}
	for k, part := range parts {
		// Every part ends with a count of overflows, which is 0, or −1 after a borrow.
		if last := int64(binary.LittleEndian.Uint64(part[len(part)-8:])); last == 0 || last == -1 || len(part) > 10_000 && !noisy(part) {
			t.Errorf("part %d can be read: it ends with %x", k, part[len(part)-32:])
		}
	}

	// With the last neighbour's key as well, the same steps do give the leaf's own sums.
	sums := []fixed.Block{{Format: fixed.Exact, Values: make([]float64, 5)}}
	err := fixed.Decode(sums, frames.strip(t, keyringOf, leaf, pki.Coordinator(), parent, other)[0], 3)
	if rows := len(p.Sites[2].Rows); err != nil || sums[0].Values[0] != float64(rows) {
		t.Errorf("all keys together give %v, %v, and not the weight %d", sums[0].Values, err, rows)
	}
}

func TestAThousandSitesAddUp(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a few seconds")
	}
	p := problem("logistic", 1500, 3, kedge.Job{Method: "newton", Graph: "ring", Lambda: new(0.01)})
	p.Sites = []kedge.Site{{Columns: p.Sites[0].Columns, Rows: slices.Concat(p.Sites[0].Rows, p.Sites[1].Rows, p.Sites[2].Rows)}}
	var models []*kedge.Model
	for _, p.Agents = range []int{3, 1000} {
		model, err := p.Fit(t.Context(), func(*cluster.Config) {})
		if err != nil {
			t.Fatal(err)
		}
		models = append(models, model)
	}
	few, many := models[0], models[1]
	if many.Rounds != few.Rounds || !slices.EqualFunc(many.Coefficients, few.Coefficients, func(a, b float64) bool { return math.Abs(a-b) <= 1e-10*math.Abs(b) }) {
		t.Errorf("got %v after %d rounds, want %v after %d", many.Coefficients, many.Rounds, few.Coefficients, few.Rounds)
	}
}
