package summary

import "io"

// Description is a table of the pooled rows' characteristics.
type Description struct {
	Study
	// By is the column whose values are the Groups. The first group is All.
	By     string  `json:"by,omitempty"`
	Groups []Group `json:"groups"`
	// Table has a line for each column, level and group, in that order.
	Table []Characteristic `json:"table"`
}

// Group is a set of rows.
type Group struct {
	Group string `json:"group"`
	Rows  Count  `json:"rows"`
}

// Other is the level of the rows whose own level no site has listed.
const Other = "(other)"

// Characteristic describes a column of numbers, or one level of a column of text, in one group.
type Characteristic struct {
	Column string `json:"column"`
	// Level is empty for numbers, and for text whose values are not listed.
	Level string `json:"level"`
	Group string `json:"group"`
	// N counts the rows with a value, or with the level, and Missing those with no value in the column.
	N       Count `json:"n"`
	Missing Count `json:"missing"`
	// The quartiles are those of R's quantile.
	Mean   Number `json:"mean"`
	SD     Number `json:"sd"`
	Q25    Number `json:"q25"`
	Median Number `json:"median"`
	Q75    Number `json:"q75"`
	// Share is the level's among the rows with a value.
	Share Number `json:"share"`
	// SMD is the standardised difference of the mean or the share from that of the first
	// group after All. For All it is the mean size of the differences between any two groups.
	SMD Number `json:"smd"`
}

func (c Characteristic) cells() []string {
	return []string{
		c.Column, c.Level, c.Group, c.N.String(), c.Missing.String(), c.Mean.String(), c.SD.String(),
		c.Q25.String(), c.Median.String(), c.Q75.String(), c.Share.String(), c.SMD.String(),
	}
}

// Save writes the description as JSON.
func (d *Description) Save(path string) error { return save(path, d) }

// WriteTable writes Table as CSV.
func (d *Description) WriteTable(w io.Writer) error {
	return writeTable(w, "column,level,group,n,missing,mean,sd,q25,median,q75,share,smd", d.Table)
}
