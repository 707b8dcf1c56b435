package job

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/mixing"
)

// Settings is the fingerprint that guards a resume. It maps each flag to its
// value. State directories hold it, so the form of a value never changes.
func (j Job) Settings(graph *mixing.Graph) map[string]string {
	settings := map[string]string{}
	for _, o := range Options {
		settings[o.Flag] = o.text(j)
	}
	if j.ScoreGiven {
		settings["folds"] += " at a given λ"
	}
	// The graph itself counts: a file may be moved, or edited in place.
	settings["graph"] = digest(fmt.Sprintf("%q %v", graph.Names(), graph.Edges()))
	settings["agents"] = fmt.Sprint(graph.Len())
	return settings
}

// Changed names a flag that differs from a stored fingerprint, or returns nil.
// An option that the fingerprint lacks is newer than the run, and so had its default.
func (j Job) Changed(stored map[string]string, graph *mixing.Graph) error {
	earlier, now := Default().Settings(graph), j.Settings(graph)
	maps.Copy(earlier, stored)
	for _, flag := range slices.Sorted(maps.Keys(earlier)) {
		if was, is := earlier[flag], now[flag]; was != is {
			return fmt.Errorf("--%s was %q and is now %q", flag, was, is)
		}
	}
	return nil
}

// text returns the option's value in j, much as its flag would take it.
func (o Option) text(j Job) string {
	if o.Word.Text != "" && reflect.ValueOf(j).FieldByName(o.Word.Field).Bool() {
		return o.Word.Text
	}
	switch value := o.In(&j).Interface().(type) {
	case bool:
		return fmt.Sprint(value != o.negated())
	case []string:
		return strings.Join(value, ",")
	case map[string]string:
		return strings.Join(Pairs(value), ",")
	case [][]float64:
		return digest(fmt.Sprint(value))
	default:
		return fmt.Sprint(value)
	}
}

// Pairs lists a map as KEY=VALUE, in the order of its keys.
func Pairs(values map[string]string) []string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, key+"="+values[key])
	}
	return pairs
}

func digest(text string) string { return fmt.Sprintf("digest %.6x", sha256.Sum256([]byte(text))) }
