package loss

// Drift tells how a direction moves the rows' predictors. Gain is the largest
// move of a row whose loss falls for ever that way, and Harm the largest move
// of any other.
type Drift struct{ Gain, Harm float64 }

// Merge returns the drift over the rows of both.
func (d Drift) Merge(other Drift) Drift {
	return Drift{max(d.Gain, other.Gain), max(d.Harm, other.Harm)}
}

// ProvesUnbounded tells whether the unpenalised loss falls for ever along the direction.
func (d Drift) ProvesUnbounded() bool { return d.Gain > 0 && d.Harm == 0 }

// SuggestsUnbounded judges the move between two models that both looked nearly
// optimal. Some rows ran off by whole units while all others stood still, which
// is how a separation of only part of the rows shows.
func (d Drift) SuggestsUnbounded() bool { return d.Gain > 1 && d.OthersStill() }

// OthersStill tells whether only rows that gain have moved.
func (d Drift) OthersStill() bool { return d.Harm < 0.01*min(d.Gain, 10) }
