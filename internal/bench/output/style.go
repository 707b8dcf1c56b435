package output

import "slices"

// styled lists the methods in the order of their styles. Those most often drawn
// together come first, where the colours differ most.
var styled = []string{
	"auto", "nids", "p-extra", "admm", "async", "pg-extra", "adaptive", "appm", "power", "restarted", "newton", "dgd",
	"tracking", "push-tracking",
}

// Style returns the chart.Series.Style of a method, which is the same in every figure.
// A caller's own algorithms get further styles, in the order in which they stand in all.
func Style(method string, all ...string) int {
	known := slices.Clone(styled)
	for _, name := range all {
		if !slices.Contains(known, name) {
			known = append(known, name)
		}
	}
	return 1 + slices.Index(known, method)
}
