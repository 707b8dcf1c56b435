package cli

import (
	"reflect"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/job"
)

// addOption adds the flag of a job option. It sets the option's field of j or,
// where that holds rows of numbers, the name of the file to read them from.
func addOption(cmd *cobra.Command, option job.Option, j *kedge.Job, file *string) {
	flags, public := cmd.Flags(), reflect.ValueOf(j).Elem()
	defer section(flags, option.Section)()
	settled := job.Settle(public)
	field, initial := option.Public(public), option.In(&settled)
	unset := field.IsZero()
	// A pointer's flag writes to a number of its own, which the field points to while it is in force.
	target := field.Addr()
	switch field.Kind() {
	case reflect.Pointer:
		target = reflect.New(initial.Type())
		target.Elem().Set(initial)
		if option.Word.Text == "" || !field.IsNil() {
			field.Set(target)
		}
	case reflect.Bool:
	default:
		field.Set(initial)
	}

	switch value := target.Interface().(type) {
	case *string:
		if option.Choices != nil {
			AddChoice(cmd, value, option.Flag, option.Choices, option.Usage)
		} else {
			flags.StringVar(value, option.Flag, *value, option.Usage)
		}
	case *bool:
		flags.BoolVar(value, option.Flag, *value, option.Usage)
	case *int:
		flags.IntVar(value, option.Flag, *value, option.Usage)
	case *uint64:
		flags.Uint64Var(value, option.Flag, *value, option.Usage)
	case *float64:
		flags.Float64Var(value, option.Flag, *value, option.Usage)
	case *[]string:
		flags.StringSliceVar(value, option.Flag, *value, option.Usage)
	case *[]float64:
		flags.Var(numbers{value}, option.Flag, option.Usage)
	case *map[string]string:
		flags.Var(pairs{value}, option.Flag, option.Usage)
	case *[][]float64:
		flags.StringVar(file, option.Flag, "", option.Usage)
	default:
		panic("no flag takes a " + field.Type().String())
	}
	if option.Hints != nil {
		_ = cmd.RegisterFlagCompletionFunc(option.Flag, cobra.FixedCompletions(option.Hints, cobra.ShellCompDirectiveDefault))
	}
	if option.Word.Text != "" {
		flag := flags.Lookup(option.Flag)
		flag.Value = numberOrWord{flag.Value, option.Word, func() bool { return option.SaysWord(public) }, func(word bool) {
			switch said := public.FieldByName(option.Word.Field); {
			case said.IsValid():
				said.SetBool(word)
			case word:
				field.SetZero()
			default:
				field.Set(target)
			}
		}}
		flag.DefValue = flag.Value.String()
		if field.CanInt() && unset { // giving the default is not the same as giving nothing
			field.SetZero()
		}
	}
}
