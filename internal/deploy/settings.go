package deploy

import (
	"encoding/csv"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/command/coordinator"
	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// ownFlags are those of the coordinator that a deployment sets.
var ownFlags = []string{"listen", "tls", "crl", "certificate", "insecure", "agents", "sites", "state-dir", "out", "trace", "report", "http"}

// sharedFlags are those of the job that the agents get too.
var sharedFlags = []string{"patience", "log-format", "log-level"}

func jobFlags() *pflag.FlagSet { return coordinator.New().Flags() }

// A setting is a flag and a value that it has accepted.
type setting struct {
	line        int
	flag, value string
}

type settings []setting

// reader takes a mapping whose keys are flags.
func (s *settings) reader(flags *pflag.FlagSet) reader {
	return func(node *yaml.Node) error { return readMapping(node, s.readers(flags)) }
}

func (s *settings) readers(flags *pflag.FlagSet) map[string]reader {
	readers := map[string]reader{}
	flags.VisitAll(func(flag *pflag.Flag) {
		readers[flag.Name] = func(node *yaml.Node) error { return s.add(flag, node) }
	})
	return readers
}

func (s *settings) add(flag *pflag.Flag, node *yaml.Node) error {
	if slices.Contains(ownFlags, flag.Name) {
		return errorAt(node.Line, "the deployment sets %q itself; leave it out", flag.Name)
	}
	var value string
	read := text(&value)
	if _, takesList := flag.Value.(pflag.SliceValue); takesList && node.Kind == yaml.SequenceNode {
		read = commaList(&value)
	}
	if err := read(node); err != nil {
		return err
	}
	if err := flag.Value.Set(value); err != nil {
		return errorAt(node.Line, "%s cannot be %q: %v", flag.Name, value, err)
	}
	*s = append(*s, setting{node.Line, flag.Name, value})
	return nil
}

// commaList reads a list as the value of a flag.
func commaList(into *string) reader {
	return func(node *yaml.Node) error {
		var items []string
		err := list(func(item *yaml.Node) error {
			items = append(items, "")
			return text(&items[len(items)-1])(item)
		})(node)
		*into = joinList(items)
		return err
	}
}

// joinList joins items in the way that a flag splits them.
func joinList(items []string) string {
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{items}) // a Builder cannot fail
	return strings.TrimSuffix(line.String(), "\n")
}

// readFormat takes the flags that say how a site's file is read.
func (s *settings) readFormat(node *yaml.Node) error {
	var format kedge.FileFormat
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	cli.AddFileFlags(flags, &format)
	if err := s.reader(flags)(node); err != nil {
		return err
	}
	if err := dataset.Options(format).Validate(); err != nil {
		return errorAt(node.Line, "%v", err)
	}
	return nil
}

// get returns the zero setting for a flag that is not set.
func (s settings) get(flag string) setting {
	if i := slices.IndexFunc(s, func(one setting) bool { return one.flag == flag }); i >= 0 {
		return s[i]
	}
	return setting{}
}

func (s settings) only(flags ...string) settings {
	return slices.DeleteFunc(slices.Clone(s), func(one setting) bool { return !slices.Contains(flags, one.flag) })
}

func (s settings) except(flags ...string) settings {
	return slices.DeleteFunc(slices.Clone(s), func(one setting) bool { return slices.Contains(flags, one.flag) })
}

func (s settings) args() []string {
	args := make([]string, len(s))
	for i, one := range s {
		args[i] = "--" + one.flag + "=" + one.value
	}
	return args
}
