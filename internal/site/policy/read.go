package policy

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
	"github.com/kedge-opt/kedge/internal/support/words"
)

const fileVersion = "1"

// Read reads a policy file. Whatever could be read in two ways is an error, since
// one of them would allow more than its author meant.
func Read(path string) (Policy, error) {
	text, err := smallfile.Read(path, smallfile.Settings)
	if err != nil {
		return Policy{}, fault.Input("--policy: %w", err)
	}
	p, err := parse(text)
	if err != nil {
		return Policy{}, fault.Input("the policy %s: %w", path, err)
	}
	return p, nil
}

func parse(text []byte) (Policy, error) {
	entries, err := entriesOf(text)
	if err != nil {
		return Policy{}, err
	}
	p := Policy{Digest: fmt.Sprintf("%x", sha256.Sum256(text)), NoSummaries: true, NoExpressions: true}
	readers, seen := p.readers(), map[string]bool{}
	for _, e := range entries {
		name := e.key.Value
		switch read := readers[Key(name)]; {
		case read == nil:
			err = fmt.Errorf("unknown key %q; %s", name, suggest(name, readers))
		case seen[name]:
			err = fmt.Errorf("%s is given twice; keep one", name)
		default:
			if err = read(e.value); err != nil {
				err = fmt.Errorf("%s %w", name, err)
			}
		}
		if seen[name] = true; err != nil {
			return Policy{}, fmt.Errorf("line %d: %w", e.key.Line, err)
		}
	}
	return p, nil
}

type entry struct{ key, value *yaml.Node }

// entriesOf checks the version first, since a later one may have other keys.
func entriesOf(text []byte) (entries []entry, err error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for _, node := range []*yaml.Node{&document, &second} {
		if err := decoder.Decode(node); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	if len(second.Content) > 0 {
		return nil, fmt.Errorf("line %d: only one document is read; remove the ---", second.Line)
	}
	if len(document.Content) > 0 && document.Content[0].Kind == yaml.MappingNode {
		for pair := range slices.Chunk(document.Content[0].Content, 2) {
			if pair[0].Kind != yaml.ScalarNode {
				return nil, fmt.Errorf("line %d: write one `key: value` a line", pair[0].Line)
			}
			entries = append(entries, entry{pair[0], pair[1]})
		}
	}
	at := slices.IndexFunc(entries, func(e entry) bool { return e.key.Value == "version" })
	if at < 0 {
		return nil, fmt.Errorf("begin it with `version: %s`, and write one `key: value` a line", fileVersion)
	}
	if version := entries[at].value; version.Value != fileVersion {
		return nil, fmt.Errorf("line %d: it has version %q and this kedge reads version %s; correct it, or upgrade kedge",
			version.Line, version.Value, fileVersion)
	}
	return entries, nil
}

// reader takes a key's value. Its error completes a sentence that begins with the key.
type reader func(*yaml.Node) error

func (p *Policy) readers() map[Key]reader {
	return map[Key]reader{
		"version": func(*yaml.Node) error { return nil },
		Columns: func(n *yaml.Node) error {
			if err := list(&p.Columns)(n); err != nil || len(p.Columns) > 0 {
				return err
			}
			return errors.New("is empty, so no job could run; list the target and the features, or remove the key to allow all")
		},
		Categorical: list(&p.Categorical),
		MinRows:     count(&p.MinRows),
		MinCount:    count(&p.MinCount),
		MinSupport:  count(&p.MinSupport),
		MinDifference: func(n *yaml.Node) error {
			if err := count(&p.MinDifference)(n); err != nil || p.MinDifference <= MaxDifference {
				return err
			}
			return fmt.Errorf("can be at most %d", MaxDifference)
		},
		Expressions:   truth(&p.NoExpressions, false),
		MinNeighbours: count(&p.MinNeighbours),
		Neighbours:    list(&p.Neighbours),
		MaskedOnly:    truth(&p.MaskedOnly, true),
		Analysts:      list(&p.Analysts),
		Matrices:      truth(&p.NoMatrices, false),
		Summaries:     truth(&p.NoSummaries, false),
	}
}

func list(into *[]string) reader {
	return func(n *yaml.Node) error {
		if n.Kind != yaml.SequenceNode {
			return errors.New("takes a list such as [a, b], or [] for none")
		}
		*into = []string{}
		for _, item := range n.Content {
			if item.Kind != yaml.ScalarNode || strings.TrimSpace(item.Value) == "" {
				return errors.New("takes plain names; put one with a colon or a comma in quotes")
			}
			*into = append(*into, item.Value)
		}
		return nil
	}
}

func count(into *int) reader {
	return func(n *yaml.Node) (err error) {
		if *into, err = strconv.Atoi(n.Value); err != nil || *into < 0 || n.Kind != yaml.ScalarNode {
			return errors.New("takes a whole number from 0")
		}
		return nil
	}
}

// truth sets into if the value is the one that restricts.
func truth(into *bool, restricting bool) reader {
	return func(n *yaml.Node) error {
		value := strings.ToLower(n.Value)
		if n.Kind != yaml.ScalarNode || value != "true" && value != "false" {
			return errors.New("takes true or false")
		}
		*into = value == strconv.FormatBool(restricting)
		return nil
	}
}

func suggest(typed string, readers map[Key]reader) string {
	var keys []string
	for _, key := range slices.Sorted(maps.Keys(readers)) {
		keys = append(keys, string(key))
	}
	if nearest, found := words.Nearest(typed, keys, strings.ToLower); found {
		return words.DidYouMean(nearest)
	}
	return "the keys are " + strings.Join(keys, ", ")
}
