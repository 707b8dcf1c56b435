package job

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Option is one row of [Options].
type Option struct {
	// Flag also names the variable, the key of a configuration or an inventory, and the fingerprint's entry.
	Flag string
	// Field is the name in both [Job] and the public Job. It holds a string, a
	// bool, a number, a list of strings or numbers, or a map of strings. The public field may
	// be a pointer, where 0 is a value of its own. A flag no-x sets the public
	// NoX, and clears X here.
	Field string

	// Section is the heading in the help. Usage names the value in `backquotes`.
	Section, Usage string
	// Choices are the only values allowed, besides the default. Hints are merely offered by the shell.
	Choices, Hints []string
	Word           Word
	// Positive refuses a 0 on the command line, which the public Job would take for the default.
	Positive bool

	// Check refuses a job, with every choice known to be valid.
	Check func(j Job, sites int) error
	// With is what the option has no effect without.
	With Condition

	// Needs is the ability that the sites must have unless the option is at its
	// default. ValueNeeds gives the ability for single values: choices, or the word.
	Needs      string
	ValueNeeds map[string]string
}

// Word may be given in place of a number.
type Word struct {
	// Purpose completes "give a number, or Text ...".
	Text, Purpose string
	// Field is the bool that it sets. Where the public Job has none, a nil number says the word.
	Field string
}

// Condition is a property of a job, and the flags that bring it about.
type Condition struct {
	Flags string
	Holds func(Job) bool
}

func (o Option) negated() bool { return strings.HasPrefix(o.Flag, "no-") }

// Public returns the option's field of a public Job. That type is known only
// by reflection here, since its package imports this one.
func (o Option) Public(public reflect.Value) reflect.Value {
	if o.negated() {
		return public.FieldByName("No" + o.Field)
	}
	return public.FieldByName(o.Field)
}

// In returns the option's field of j.
func (o Option) In(j *Job) reflect.Value { return reflect.ValueOf(j).Elem().FieldByName(o.Field) }

// Settle returns the job that a public Job describes. Its zero values stand for the defaults.
func Settle(public reflect.Value) Job {
	j := Default()
	for _, o := range Options {
		given := o.Public(public)
		switch {
		case o.negated():
			o.In(&j).SetBool(!given.Bool())
		case !given.IsZero():
			o.In(&j).Set(reflect.Indirect(given))
		}
		if o.Word.Text != "" {
			reflect.ValueOf(&j).Elem().FieldByName(o.Word.Field).SetBool(o.SaysWord(public))
		}
	}
	// The default number of folds asks for none, and a run of a fixed number of rounds has none to spare.
	asked := !public.FieldByName("Folds").IsZero() || j.FoldsBySite || j.FoldColumn != ""
	j.ScoreGiven = asked && !j.CrossValidate && j.Tolerance > 0
	return j.withFormulasRoles()
}

// SaysWord tells whether a public Job has the option's word in place of its number.
func (o Option) SaysWord(public reflect.Value) bool {
	if said := public.FieldByName(o.Word.Field); said.IsValid() {
		return said.Bool()
	}
	return o.Public(public).IsNil()
}

// Validate refuses a job that cannot be run on that many sites, and names the flag.
func (j Job) Validate(sites int) error {
	for _, o := range Options {
		if value := o.text(j); o.Choices != nil && o.isSet(j) && !slices.Contains(o.Choices, value) {
			return fault.Input("--%s %q is unknown; choose one of %s", o.Flag, value, strings.Join(o.Choices, ", "))
		}
	}
	for _, o := range Options {
		if o.Check != nil {
			if err := o.Check(j, sites); err != nil {
				return err
			}
		}
		if value := o.In(&j); value.CanFloat() && !(value.Float() >= 0 && finite(value.Float())) {
			return fault.Input("--%s is %v; it must be finite and not negative", o.Flag, value)
		}
	}
	return nil
}

func (o Option) isSet(j Job) bool { return o.text(j) != o.text(Default()) }

// Needs lists, in order, the abilities that every site must have for this job.
func (j Job) Needs() []string {
	var needs []string
	for _, o := range Options {
		if o.isSet(j) {
			needs = append(needs, o.Needs, o.ValueNeeds[o.text(j)])
		}
	}
	return distinct(needs)
}

// Abilities lists, in order, all that a job can need of a site of this build.
func Abilities() []string {
	var abilities []string
	for _, o := range Options {
		abilities = slices.AppendSeq(append(abilities, o.Needs), maps.Values(o.ValueNeeds))
	}
	return distinct(abilities)
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" })
}
