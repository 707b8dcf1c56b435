package paperbench

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A spell is consecutive rounds in which one method has the lowest residual.
type spell struct {
	method      string
	first, last int
}

// ranking orders the methods by their residual in a round, the lowest first.
func (e experiment) ranking(round int) []string {
	return slices.SortedStableFunc(slices.Values(methods), func(a, b string) int {
		return cmp.Compare(e.residual(a, round), e.residual(b, round))
	})
}

func (e experiment) residual(method string, round int) float64 {
	return e.traces[method].residuals[round-1]
}

// spells leaves out the first round, which all methods share, and ends when the
// lowest residual nears rounding error.
func (e experiment) spells() (spells []spell) {
	for round := 2; round <= len(e.traces[adaptive].residuals); round++ {
		best := e.ranking(round)[0]
		if e.residual(best, round) < e.noise() {
			break
		}
		if len(spells) == 0 || spells[len(spells)-1].method != best {
			spells = append(spells, spell{best, round, round})
		}
		spells[len(spells)-1].last = round
	}
	return spells
}

// findings says what the curves show.
func (e experiment) findings() []string {
	spells := e.spells()
	last := spells[len(spells)-1].last
	return []string{leaders(spells) + " " + e.standing(last), e.theorem()}
}

func leaders(spells []spell) string {
	var parts []string
	for _, name := range methods {
		led, longest := 0, spell{}
		for _, s := range spells {
			if s.method != name {
				continue
			}
			if led += s.last - s.first + 1; longest.first == 0 || s.last-s.first > longest.last-longest.first {
				longest = s
			}
		}
		if led == 0 {
			parts = append(parts, name+" in none")
		} else {
			parts = append(parts, fmt.Sprintf("%s in %d (its longest spell is %d–%d)", name, led, longest.first, longest.last))
		}
	}
	return fmt.Sprintf("Of rounds 2 to %d, the lowest residual belongs to %s.", spells[len(spells)-1].last, strings.Join(parts, ", "))
}

// standing compares the adaptive method with each of the others in one round.
func (e experiment) standing(round int) string {
	verdict, ours := "does not win", e.residual(adaptive, round)
	if e.ranking(round)[0] == adaptive {
		verdict = "wins"
	}
	var parts []string
	for _, name := range e.ranking(round) {
		if theirs := e.residual(name, round); name != adaptive && theirs < ours {
			parts = append(parts, fmt.Sprintf("%.3g times above %s's", ours/theirs, name))
		} else if name != adaptive {
			parts = append(parts, fmt.Sprintf("%.3g times below %s's", theirs/ours, name))
		}
	}
	return fmt.Sprintf("At round %d the adaptive rule %s: its residual is %s.", round, verdict, strings.Join(parts, ", "))
}

func (e experiment) theorem() string {
	verdict, round := "holds", e.resolved()
	if e.tightness() > 1 {
		verdict = "FAILS"
	}
	text := fmt.Sprintf("The proven bound %s: the adaptive residual is at most %.3g of it, with a squared distance of %.4g from the start to the fixed point. "+
		"At round %d the adaptive β is %.3g of 1/(k+1).", verdict, e.tightness(), e.distance, round, e.traces[adaptive].betas[round-1]*float64(round+1))
	if round < len(e.traces[adaptive].residuals) {
		text += " After that its residual nears rounding error."
	}
	return text
}
