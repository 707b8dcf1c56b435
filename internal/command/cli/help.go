package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	sectionKey = "kedge-section"
	helpWidth  = 100
)

// section files the flags that are added before end is called under a heading of the help.
func section(flags *pflag.FlagSet, heading string) (end func()) {
	earlier := map[string]bool{}
	flags.VisitAll(func(flag *pflag.Flag) { earlier[flag.Name] = true })
	return func() {
		flags.VisitAll(func(flag *pflag.Flag) {
			if !earlier[flag.Name] {
				_ = flags.SetAnnotation(flag.Name, sectionKey, []string{heading}) // the flag exists
			}
		})
	}
}

// printUsage is cobra's usage, with the flags in sections and wrapped.
func printUsage(cmd *cobra.Command) error {
	w := cmd.OutOrStderr()
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "Usage:\n  %s COMMAND [flags]\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(w, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(w, "\nExamples:\n%s\n", cmd.Example)
	}
	printCommands(w, cmd)
	printFlags(w, cmd)
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "\nRun '%s COMMAND --help' for a command's flags.\n", cmd.CommandPath())
	}
	return nil
}

func printCommands(w io.Writer, cmd *cobra.Command) {
	rest := &cobra.Group{Title: "Commands:"}
	if len(cmd.Groups()) > 0 {
		rest.Title = "Other commands:"
	}
	for _, group := range append(slices.Clip(cmd.Groups()), rest) {
		heading := "\n" + group.Title + "\n"
		for _, child := range cmd.Commands() {
			if child.GroupID == group.ID && child.IsAvailableCommand() {
				fmt.Fprintf(w, "%s  %-*s %s\n", heading, child.NamePadding(), child.Name(), child.Short)
				heading = ""
			}
		}
	}
}

// commonFlags open a long help, in this order.
var commonFlags = []string{
	"id", "data", "coordinator", "listen", "tls", "agents", "sites-by",
	"by", "every", "target", "features", "drop", "categorical", "missing", "loss", "lambda", "out", "report",
	"state-dir", "stay", "policy",
}

func printFlags(w io.Writer, cmd *cobra.Command) {
	const longHelp = 15
	var flags []*pflag.Flag
	collect := func(flag *pflag.Flag) { flags = append(flags, flag) }
	cmd.LocalFlags().VisitAll(collect)
	cmd.InheritedFlags().VisitAll(collect)

	var headings []string
	sections := map[string]*pflag.FlagSet{}
	add := func(heading string, flag *pflag.Flag) {
		if sections[heading] == nil {
			headings, sections[heading] = append(headings, heading), &pflag.FlagSet{}
		}
		shown := *flag
		if flag.Value.Type() == "bool" {
			shown.Value, shown.NoOptDefVal, shown.DefValue = bareSwitch{flag.Value}, "", ""
		}
		sections[heading].AddFlag(&shown)
	}
	general := "Flags"
	long := len(flags) > longHelp && (cmd.Parent() == nil || !cmd.Parent().HasParent()) // a benchmark's own flags come first
	if long {
		general = "Other flags"
	}
	for _, name := range commonFlags {
		if i := slices.IndexFunc(flags, func(flag *pflag.Flag) bool { return flag.Name == name }); long && i >= 0 {
			add("Common flags", flags[i])
			flags = slices.Delete(flags, i, i+1)
		}
	}
	for _, flag := range flags {
		add(cmp.Or(strings.Join(flag.Annotations[sectionKey], ""), general), flag)
	}
	if i := slices.Index(headings, general); long && i >= 0 {
		headings = append(slices.Delete(headings, i, i+1), general)
	}
	for _, heading := range headings {
		fmt.Fprintf(w, "\n%s:\n%s", heading, sections[heading].FlagUsagesWrapped(helpWidth))
	}
}

// bareSwitch keeps pflag from printing [=true|false] after a flag that needs no value.
type bareSwitch struct{ pflag.Value }

func (bareSwitch) Type() string { return "" }

// addHelp adds the commands help and completion now, so that they too refuse what they do not know.
func addHelp(root *cobra.Command) {
	root.SetUsageFunc(printUsage)
	if !root.HasSubCommands() {
		return
	}
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = func(_ *cobra.Command, topic []string) error {
			_, _, err := root.Find(topic)
			return err
		}
	}
}

// Arguments checks a command's number of arguments, and else says what they are.
func Arguments(check cobra.PositionalArgs, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if check(cmd, args) == nil {
			return nil
		}
		example, _, _ := strings.Cut(strings.TrimSpace(cmd.Example), "\n")
		return fault.Input("%s takes %s, as in: %s", cmd.Name(), what, example)
	}
}
