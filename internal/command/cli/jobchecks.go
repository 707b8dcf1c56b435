package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// settle completes Job and Options. inputs are the files that the run will read.
func (f *JobFlags) settle(cmd *cobra.Command, inputs []string) (err error) {
	// The library would take these zeros for "the default".
	positive := []string{"agents", "checkpoint-every", "patience", "every"}
	for _, option := range job.Options {
		if option.Positive {
			positive = append(positive, option.Flag)
		}
	}
	for _, name := range positive {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && slices.Contains([]string{"0", "0s"}, flag.Value.String()) {
			return fault.Input("--%s is 0; it must be positive", name)
		}
	}
	// It would also take the default loss for none, and let Surv choose.
	if settled := job.Settle(reflect.ValueOf(f.Job)); cmd.Flags().Changed("loss") && settled.Loss != f.Job.Loss {
		return job.SurvIsCox(f.Job.Loss)
	}
	f.Options.DropLost = f.onLost == "drop"
	config, _ := cmd.Flags().GetString(configFlag)
	read := append(slices.Clip(inputs), f.AlsoReads, f.start, f.Job.Graph, config)
	if err := checkDistinct(read, f.Options.Out, f.Options.Trace, f.Options.Table, f.report); err != nil {
		return err
	}
	if f.start != "" {
		f.Job.Start, err = readStart(f.start)
	}
	return err
}

// checkDistinct refuses outputs that would overwrite an input or each other.
func checkDistinct(taken []string, outputs ...string) error {
	for _, output := range outputs {
		if output == "-" {
			return fault.Input("an output cannot be -; name a file, or %s", standardOutput)
		}
		info, err := os.Stat(output)
		if output == "" || err == nil && !info.Mode().IsRegular() {
			continue
		}
		parent, _ := os.Stat(filepath.Dir(output))
		for _, other := range taken {
			otherInfo, otherErr := os.Stat(other)
			if otherErr == nil && otherInfo.IsDir() && os.SameFile(parent, otherInfo) {
				return fault.Input("%q would lie among the parts of the data in %q; write it to another directory", output, other)
			}
			if err == nil && otherErr == nil && os.SameFile(info, otherInfo) || filepath.Clean(output) == filepath.Clean(other) {
				return fault.Input("writing %q would overwrite another file of this run; choose a different name", output)
			}
		}
		taken = append(taken, output)
	}
	return nil
}

func readStart(path string) ([][]float64, error) {
	reader, err := dataset.File(path, dataset.Options{Header: "no"}).Open()
	if err != nil {
		return nil, fmt.Errorf("--start: %w", err)
	}
	defer reader.Close()
	var rows [][]float64
	for reader.Next() {
		rows = append(rows, slices.Clone(reader.Row().Numbers))
	}
	if err := reader.Err(); err != nil {
		if place, ok := errors.AsType[*dataset.Error](err); ok {
			place.Remedy = "write only numbers, one for each feature, without a header"
		}
		return nil, fmt.Errorf("--start: %w", err)
	}
	if len(rows) == 0 {
		return nil, fault.Input("--start: %s has no rows", path)
	}
	return rows, nil
}

// doubts lists what is allowed but probably not meant.
func (f *JobFlags) doubts(cmd *cobra.Command, inputs []string) (doubts []string) {
	settled := job.Settle(reflect.ValueOf(f.Job))
	for _, option := range job.Options {
		if with := option.With; with.Holds != nil && !with.Holds(settled) && cmd.Flags().Changed(option.Flag) {
			doubts = append(doubts, fmt.Sprintf("--%s has no effect without %s", option.Flag, with.Flags))
		}
	}
	seen := map[string]int{}
	for _, input := range inputs {
		path, _ := filepath.Abs(input)
		if seen[path]++; seen[path] == 2 {
			doubts = append(doubts, input+" is given more than once, and its rows count each time")
		}
	}
	return doubts
}
