package summary

import "io"

// Curves are Kaplan–Meier estimates of the pooled rows, with the 95% intervals of R's survfit.
type Curves struct {
	Study
	Formula string `json:"formula"`
	// Every is the step to whose multiples the times were rounded up.
	Every  float64 `json:"every"`
	Groups []Curve `json:"groups"`
	// LogRank is nil unless there are groups to compare.
	LogRank *LogRank `json:"log_rank,omitempty"`
	// Table has a line for each group and each time at which it loses a row.
	Table []Step `json:"table"`
}

// Curve sums up a group.
type Curve struct {
	Group  string `json:"group"`
	Rows   Count  `json:"rows"`
	Events Count  `json:"events"`
	// Median is the time by which half have had the event, between Lower and Upper.
	Median Number `json:"median"`
	Lower  Number `json:"lower"`
	Upper  Number `json:"upper"`
}

// LogRank is the χ² test that all groups have the same hazard.
type LogRank struct {
	Statistic float64 `json:"statistic"`
	DF        int     `json:"df"`
	PValue    float64 `json:"p_value"`
}

// Step is a point of a curve. Its counts are of the time since the group's line before.
type Step struct {
	Group    string  `json:"group"`
	Time     float64 `json:"time"`
	AtRisk   Count   `json:"at_risk"`
	Events   Count   `json:"events"`
	Censored Count   `json:"censored"`
	Survival Number  `json:"survival"`
	Lower    Number  `json:"lower"`
	Upper    Number  `json:"upper"`
}

func (s Step) cells() []string {
	return []string{
		s.Group, Number(s.Time).String(), s.AtRisk.String(), s.Events.String(), s.Censored.String(),
		s.Survival.String(), s.Lower.String(), s.Upper.String(),
	}
}

// Save writes the curves as JSON.
func (c *Curves) Save(path string) error { return save(path, c) }

// WriteTable writes Table as CSV.
func (c *Curves) WriteTable(w io.Writer) error {
	return writeTable(w, "group,time,at_risk,events,censored,survival,lower,upper", c.Table)
}
