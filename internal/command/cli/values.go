package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kedge-opt/kedge/internal/job"
)

// choice is a flag with a fixed set of values.
type choice struct {
	value   *string
	allowed []string
}

// AddChoice adds a flag that takes one of the allowed values, and completes them in the shell.
func AddChoice(cmd *cobra.Command, value *string, name string, allowed []string, usage string) {
	cmd.Flags().Var(choice{value, allowed}, name, usage+": "+strings.Join(allowed, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice) String() string { return *c.value }
func (choice) Type() string     { return "NAME" }

func (c choice) Set(text string) error {
	if !slices.Contains(c.allowed, text) {
		return fmt.Errorf("choose one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = text
	return nil
}

// numberOrWord is a flag that takes a word in place of its number.
type numberOrWord struct {
	pflag.Value
	word job.Word
	// said tells whether the word is in force, and say sets that.
	said func() bool
	say  func(bool)
}

func (v numberOrWord) Type() string { return "X|" + v.word.Text }

func (v numberOrWord) String() string {
	if v.said() {
		return v.word.Text
	}
	return v.Value.String()
}

func (v numberOrWord) Set(text string) error {
	v.say(text == v.word.Text)
	if text != v.word.Text && v.Value.Set(text) != nil {
		return fmt.Errorf("give a number, or %s %s", v.word.Text, v.word.Purpose)
	}
	return nil
}

// pairs is a flag of the form KEY=VALUE,KEY=VALUE.
type pairs struct{ values *map[string]string }

func (pairs) Type() string         { return "KEY=VALUE" }
func (p pairs) String() string     { return strings.Join(p.GetSlice(), ",") }
func (p pairs) GetSlice() []string { return job.Pairs(*p.values) }

func (p pairs) Set(text string) error {
	items, err := csv.NewReader(strings.NewReader(text)).Read()
	if err != nil && !errors.Is(err, io.EOF) {
		return errors.New(`put quotes around a whole pair, as in '"race=White, other"', and write a quote inside it as ""`)
	}
	for k := 1; k < len(items); k++ {
		if !strings.Contains(items[k], "=") {
			return fmt.Errorf(`%q is no pair; if it is the rest of a value with a comma, write '"%s,%s"'`, items[k], items[k-1], items[k])
		}
	}
	return p.Replace(append(p.GetSlice(), items...))
}

func (p pairs) Replace(items []string) error {
	*p.values = nil
	for _, item := range items {
		if err := p.Append(item); err != nil {
			return err
		}
	}
	return nil
}

func (p pairs) Append(item string) error {
	key, value, isPair := strings.Cut(item, "=")
	if !isPair || key == "" {
		return fmt.Errorf("%q is no pair; write a name, = and a value", item)
	}
	if _, twice := (*p.values)[key]; twice {
		return fmt.Errorf("%q is given twice; keep one", key)
	}
	if *p.values == nil {
		*p.values = map[string]string{}
	}
	(*p.values)[key] = value
	return nil
}
