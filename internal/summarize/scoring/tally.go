package scoring

// twoCounts are those of the rows at risk and of the events so far.
type twoCounts struct{ atRisk, events float64 }

func (c twoCounts) plus(other twoCounts) twoCounts {
	return twoCounts{c.atRisk + other.atRisk, c.events + other.events}
}

// tally counts rows by rank, in a Fenwick tree. own holds each rank's counts alone.
type tally struct {
	tree, own []twoCounts
	total     twoCounts
}

func newTally(ranks int32) *tally {
	return &tally{tree: make([]twoCounts, ranks), own: make([]twoCounts, ranks)}
}

func (t *tally) add(rank int32, counts twoCounts) {
	t.total, t.own[rank] = t.total.plus(counts), t.own[rank].plus(counts)
	tree := t.tree
	for k := int(rank); k < len(tree); k |= k + 1 {
		tree[k] = tree[k].plus(counts)
	}
}

// below counts the rows of lower rank, and half of those of this one.
func (t *tally) below(rank int32) twoCounts {
	counts := twoCounts{t.own[rank].atRisk / 2, t.own[rank].events / 2}
	for k := rank; k > 0; k &= k - 1 {
		counts = counts.plus(t.tree[k-1])
	}
	return counts
}

// allBelow returns that for every rank, in the tree's own memory. Only empty may follow.
func (t *tally) allBelow() []twoCounts {
	var lower twoCounts
	for rank, own := range t.own {
		t.tree[rank] = lower.plus(twoCounts{own.atRisk / 2, own.events / 2})
		lower = lower.plus(own)
	}
	return t.tree
}

func (t *tally) empty() {
	clear(t.tree)
	clear(t.own)
	t.total = twoCounts{}
}
