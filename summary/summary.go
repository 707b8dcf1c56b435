// Package summary holds the results of kedge.Describe, kedge.Survival and
// kedge.Validate. Each is written as JSON, and its Table as CSV.
package summary

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/atomicfile"
)

// Format is the version of the JSON files.
const Format = 1

// All is the name of the group, and of the site, that stands for everyone.
const All = "all"

// Study tells which rows a result is about.
type Study struct {
	Format int `json:"format"`
	// Analysis is "describe", "survival" or "validate".
	Analysis string `json:"analysis"`
	Where    string `json:"where,omitempty"`
	// Rows counts those in use. Excluded counts those that Where left out, and Dropped those left out for a missing cell.
	Rows     Count  `json:"rows"`
	Excluded Count  `json:"excluded_rows"`
	Dropped  Count  `json:"dropped_rows"`
	Sites    []Site `json:"sites"`
	// LeftOut names the sites that were lost and dropped.
	LeftOut []string `json:"left_out,omitempty"`
	// MinCount is the largest min-count of any site's policy.
	MinCount int `json:"min_count"`
	// Sums counts the masked sums that the result took.
	Sums     int      `json:"sums"`
	Warnings []string `json:"warnings,omitempty"`
}

// Site is one that took part.
type Site struct {
	ID   string `json:"id"`
	Rows Count  `json:"rows"`
}

// Count is a number of rows, unless it is concealed. It is written as a number,
// as text such as "<5", or if it is Hidden as null in JSON and an empty cell in CSV.
type Count struct {
	// Value is 0 if the count is concealed.
	Value int64
	// Below, unless it is 0, tells that the count is positive but less than that.
	Below int
	// Hidden tells that the count would give a small one away, or that a site has kept it.
	Hidden bool
}

// Shown tells whether Value is the count.
func (c Count) Shown() bool { return c.Below == 0 && !c.Hidden }

func (c Count) String() string {
	switch {
	case c.Hidden:
		return ""
	case c.Below > 0:
		return "<" + strconv.Itoa(c.Below)
	}
	return strconv.FormatInt(c.Value, 10)
}

// MarshalJSON implements json.Marshaler.
func (c Count) MarshalJSON() ([]byte, error) {
	switch {
	case c.Hidden:
		return []byte("null"), nil
	case c.Below > 0:
		return []byte(`"` + c.String() + `"`), nil
	}
	return []byte(c.String()), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (c *Count) UnmarshalJSON(data []byte) error {
	*c = Count{Hidden: string(data) == "null"}
	if !strings.HasPrefix(string(data), `"`) {
		return json.Unmarshal(data, &c.Value)
	}
	var text string
	if err := json.Unmarshal(data, &text); err != nil {
		return err
	}
	if _, err := fmt.Sscanf(text, "<%d", &c.Below); err != nil {
		return fmt.Errorf("%.20q is not a count", text)
	}
	return nil
}

// Number is NaN where the rows do not define it, or it is concealed. It is then null in JSON and an empty cell in CSV.
type Number float64

// Known tells whether the number is finite.
func (n Number) Known() bool { return math.Abs(float64(n)) <= math.MaxFloat64 }

func (n Number) String() string {
	if !n.Known() {
		return ""
	}
	text, _ := json.Marshal(float64(n)) // which fails only for a number that is not finite
	return string(text)
}

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	return []byte(n.String()), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(data []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(data, (*float64)(n))
}

func save[Result Description | Curves | Validation](path string, result *Result) error {
	return atomicfile.Write(path, 0o644, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(result)
	})
}

func writeTable[Line interface{ cells() []string }](w io.Writer, header string, lines []Line) error {
	records := [][]string{strings.Split(header, ",")}
	for _, line := range lines {
		records = append(records, line.cells())
	}
	return csv.NewWriter(w).WriteAll(records)
}
