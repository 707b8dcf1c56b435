package quantile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

var ask = NewQuestion("test", "counts", func(own []*Sample) ([]*Sample, error) { return own, nil })

// network adds the sites' answers as masked sums are added.
type network struct {
	sites [][]*Sample
	sums  int
}

func (n *network) Ask(request func(int) *kedgev1.Frame, total *question.Parts) error {
	n.sums++
	sum := make([]byte, total.EncodedSize())
	for _, site := range n.sites {
		parts, err := question.Table[[]*Sample]{ask}.Answer(site, request(0))
		if err != nil {
			return err
		}
		part, _ := parts.Encode(nil, len(n.sites))
		fixed.Add(sum, part)
	}
	return total.Decode(sum, len(n.sites))
}

// bySorting is the definition of type 7.
func bySorting(pooled []float64, p float64) float64 {
	if len(pooled) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(pooled))
	index := 1 + float64(float64(len(sorted)-1)*p)
	below, above, share := sorted[int(index)-1], sorted[int(math.Ceil(index))-1], index-math.Floor(index)
	if below == above {
		return below
	}
	return float64((1-share)*below) + float64(share*above)
}

var draws = []func(*rand.Rand) float64{
	(*rand.Rand).NormFloat64,
	func(r *rand.Rand) float64 { return float64(r.IntN(4) - 1) },
	func(r *rand.Rand) float64 { return math.Copysign(0, r.NormFloat64()) },
	func(r *rand.Rand) float64 { return 1e15 + float64(r.IntN(50)) },
	func(r *rand.Rand) float64 { return math.Ldexp(r.NormFloat64(), r.IntN(2000)-1060) },
	func(r *rand.Rand) float64 { return []float64{math.NaN(), 0.1, 0.1, 7}[r.IntN(4)] },
}

func TestQuantilesAreThoseOfThePooledValuesWithinEightSums(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		n := &network{sites: make([][]*Sample, 1+r.IntN(5))}
		pooled, wanted := make([][]float64, len(draws)), make([]Wanted, len(draws))
		for k, draw := range draws {
			for i := range n.sites {
				var numbers, counts []float64
				length := r.IntN(1 + int(seed))
				if seed%41 == 40 && i == 0 { // enough for ties to be merged
					length = 6000
				}
				for range length {
					value, rows := draw(r), 1
					numbers = append(numbers, value)
					if seed%2 == 1 {
						rows = r.IntN(4)
						counts = append(counts, float64(rows))
					}
					if !math.IsNaN(value) {
						pooled[k] = append(pooled[k], slices.Repeat([]float64{value}, rows)...)
					}
				}
				n.sites[i] = append(n.sites[i], NewSample(numbers, counts))
			}
			wanted[k].Probabilities = []float64{0.25, 0.5, 1.0 / 3, 0.75, []float64{0, 1, r.Float64()}[seed%3]}
			if seed%4 < 2 && len(pooled[k]) > 1 {
				mean, sd := stat.MeanStdDev(pooled[k], nil)
				wanted[k].Known = &Moments{float64(len(pooled[k])), mean, sd}
			}
		}
		found, err := ask.Find(n, wanted)
		if err != nil || n.sums > 8 {
			t.Fatalf("seed %d: %d sums, error %v", seed, n.sums, err)
		}
		for k := range draws {
			for j, p := range wanted[k].Probabilities {
				got, want := found[k][j], bySorting(pooled[k], p)
				if got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
					t.Errorf("seed %d, sample %d: the quantile at %g is %g, not %g", seed, k, p, got, want)
				}
			}
		}
	}
}

func TestWrongMomentsOnlyCostASum(t *testing.T) {
	n := &network{sites: [][]*Sample{{NewSample([]float64{-3, 1, 20}, nil)}}}
	found, err := ask.Find(n, []Wanted{{[]float64{0, 0.5, 1}, &Moments{3, 5, 0.1}}})
	if err != nil || !slices.Equal(found[0], []float64{-3, 1, 20}) || n.sums > 9 {
		t.Errorf("found %v in %d sums, error %v", found, n.sums, err)
	}
}

func TestKnownMomentsKeepTheTailsInOnePart(t *testing.T) {
	s := search{Wanted: Wanted{[]float64{0.25, 0.75}, &Moments{1000, 60, 10}}}
	tail := s.spans()[2]
	if tail.parts() != 1 || valueOf(tail.low) > 78 {
		t.Errorf("the upper tail begins at %g and has %d parts", valueOf(tail.low), tail.parts())
	}
}

func TestMalformedRequestsAreRefused(t *testing.T) {
	samples := []*Sample{NewSample([]float64{1}, nil)}
	for _, r := range []*request{
		{countBits: 8},
		{spans: [][]span{{everything}}},
		{spans: [][]span{{{low: 2, high: 1}}}, countBits: 8},
		{spans: [][]span{{everything, everything}}, countBits: 8},
	} {
		if _, err := r.answer(samples); err == nil {
			t.Errorf("%+v was answered", r)
		}
	}
}
