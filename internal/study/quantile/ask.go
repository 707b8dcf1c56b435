package quantile

import (
	"math"
	"math/bits"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// Question asks sites of the type S for counts. It goes into their table of questions.
type Question[S any] struct {
	question.Question[S, *request, question.Blocks]
}

// NewQuestion defines a masked question about the samples that a site holds. For
// speed, samples should return the same ones each time within an epoch.
func NewQuestion[S any](name, discloses string, samples func(site S) ([]*Sample, error)) Question[S] {
	about := question.About{Name: name, Discloses: discloses, Masked: true}
	return Question[S]{question.New(about, func(site S, r *request) (question.Blocks, error) {
		own, err := samples(site)
		if err != nil {
			return nil, err
		}
		return r.answer(own)
	})}
}

// Find returns the wanted quantiles of each of the sites' samples, as R's
// quantile gives them for the pooled values.
func (q Question[S]) Find(sites question.Asker, wanted []Wanted) ([][]float64, error) {
	searches := make([]search, len(wanted))
	for i, w := range wanted {
		searches[i].Wanted = w
	}
	for r := nextRequest(searches); r.parts() > 0; r = nextRequest(searches) {
		total := r.emptyAnswer()
		if err := q.Ask(sites, r, total); err != nil {
			return nil, err
		}
		if fixed.Overflowed(total[0].Values) {
			return nil, ErrCounts
		}
		first := 0
		for i, spans := range r.spans {
			counts := r.unpack(total[0].Values, first, partStarts(spans)[len(spans)])
			if err := searches[i].narrow(spans, counts); err != nil {
				return nil, err
			}
			first += len(counts)
		}
	}
	found := make([][]float64, len(searches))
	for i := range searches {
		found[i] = searches[i].quantiles()
	}
	return found, nil
}

// wordBits is the size of the whole numbers that 64 bits add exactly, for any number of sites.
const wordBits = 43

// request has the spans of each sample. Several counts travel in one number, as
// its digits: no pooled count needs more than countBits, so none carries into the next.
type request struct {
	spans     [][]span
	countBits int
}

func nextRequest(searches []search) *request {
	r := &request{countBits: 1}
	for i := range searches {
		s := &searches[i]
		spans := s.spans()
		r.spans = append(r.spans, spans)
		switch {
		case len(spans) == 0:
		case s.started:
			r.countBits = max(r.countBits, bits.Len64(uint64(s.count)))
		case s.Known != nil:
			r.countBits = max(r.countBits, bits.Len64(uint64(s.Known.Count)))
		default:
			r.countBits = wordBits
		}
	}
	r.countBits = min(r.countBits, wordBits)
	return r
}

func (r *request) Fields(f *question.Fields) {
	f.Int(&r.countBits)
	question.List(f, &r.spans, func(spans *[]span) {
		question.List(f, spans, func(s *span) {
			low, width := int(s.low), int(s.high-s.low)
			f.Int(&low, &width)
			f.Bool(&s.whole)
			s.low, s.high = uint64(low), uint64(low)+uint64(width)
		})
	})
}

func (r *request) parts() (parts int) {
	for _, spans := range r.spans {
		parts += partStarts(spans)[len(spans)]
	}
	return parts
}

func (r *request) countsPerWord() int { return wordBits / r.countBits }

func (r *request) emptyAnswer() question.Blocks {
	words := (r.parts() + r.countsPerWord() - 1) / r.countsPerWord()
	return question.Blocks{{Format: fixed.Format{Bits: 64, Exponent: wordBits}, Values: make([]float64, words)}}
}

func (r *request) answer(samples []*Sample) (question.Blocks, error) {
	if len(samples) != len(r.spans) || r.countBits < 1 || r.countBits > wordBits {
		return nil, question.ErrShape
	}
	for _, spans := range r.spans {
		if !ascending(spans) {
			return nil, question.ErrShape
		}
	}
	answer := r.emptyAnswer()
	words, perWord, at := answer[0].Values, r.countsPerWord(), 0
	for i, sample := range samples {
		for _, count := range sample.count(r.spans[i]) {
			if count > 0 {
				words[at/perWord] += math.Ldexp(count, at%perWord*r.countBits)
			}
			at++
		}
	}
	return answer, nil
}

// unpack returns so many counts, from the first on.
func (r *request) unpack(words []float64, first, length int) []float64 {
	counts, perWord := make([]float64, length), r.countsPerWord()
	for k := range counts {
		at := first + k
		counts[k] = float64(uint64(words[at/perWord]) >> (at % perWord * r.countBits) & (1<<r.countBits - 1))
	}
	return counts
}
