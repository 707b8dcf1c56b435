package graphfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestDirectionsAndWeightsAreNoted(t *testing.T) {
	const nodes, both = "node [ id 0 ] node [ id 1 ] node [ id 2 ] ", "[[1] [0 2] [1]]"
	gml := func(head, edge string) string {
		return "graph [ " + head + nodes + "edge [ source 0 target 1 " + edge + " ] edge [ source 1 target 2 ] ]"
	}
	graphML := func(edgeDefault, edge string) string {
		return `<graphml><key id="d0" attr.name="weight"/><graph edgedefault="` + edgeDefault + `">` +
			`<node id="2"><data key="d0">7</data></node><node id="1"/><node id="0"/>` +
			`<edge source="0" target="1"` + edge + `</edge><edge source="1" target="2"/></graph></graphml>`
	}
	for _, c := range []struct{ text, receivers, ignored string }{
		{"0 1\n1 2\n", both, ""},
		{"0 1 1\n1 2 1.0\n", both, ""},
		{"0 1 1\n1 2 0,5\n", both, "weights"},
		{"0 1 {}\n1 2 {'weight': 2.5}\n", both, "weights"},
		{"# 0 1 {'weight': 3}\n0 1 {'weight': 1}\n1 2 {}\n", both, ""},
		{"source,target,km\n0,1,30\n1,2,40\n", both, ""},
		{"Source,Target,Type,Weight\n0,1,Directed,2\n1,2,Undirected,1\n", "[[1] [2] [1]]", "directions weights"},
		{gml("directed 0 ", ""), both, ""},
		{gml("directed 1 ", ""), "[[1] [2] []]", "directions"},
		{gml("", "weight 0.2"), both, "weights"},
		{gml("directed 1 edge [ source 1 target 0 ] edge [ source 2 target 1 ] ", ""), both, ""},
		{graphML("undirected", ">"), both, ""},
		{graphML("undirected", `><data key="d0">3</data>`), both, "weights"},
		{graphML("undirected", ` directed="true">`), "[[1] [2] [1]]", "directions"},
		{graphML("directed", ` directed="false">`), "[[1] [0 2] []]", "directions"},
	} {
		g, err := parse([]byte(c.text))
		if err != nil {
			t.Fatalf("%s: %v", c.text, err)
		}
		if got := fmt.Sprint([][]int{g.Receivers(0), g.Receivers(1), g.Receivers(2)}); got != c.receivers || len(g.Neighbours(1)) != 2 {
			t.Errorf("%s: the agents send to %s, want %s", c.text, got, c.receivers)
		}
		for _, word := range []string{"directions", "weights"} {
			if warnings := fmt.Sprint(g.Ignored(false)); strings.Contains(warnings, word) != strings.Contains(c.ignored, word) {
				t.Errorf("%s: the warnings are %s, want some of %q", c.text, warnings, c.ignored)
			}
		}
		if strings.Contains(fmt.Sprint(g.Ignored(true)), "directions") || (g.CheckStronglyConnected() == nil) != (c.receivers == both) {
			t.Errorf("%s: following directions gives %v and %v", c.text, g.Ignored(true), g.CheckStronglyConnected())
		}
	}
}
