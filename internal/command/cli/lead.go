package cli

import (
	"errors"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/display/summaries"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
)

const standardOutput = "/dev/stdout"

// Runner carries out a request.
type Runner func(kedge.Request, kedge.Options) (kedge.Result, error)

// Lead calls run with the flags' request, shows its progress, and prints and
// reports its result. inputs are the data files that it will read.
func (f *JobFlags) Lead(cmd *cobra.Command, inputs []string, run Runner) (kedge.Result, error) {
	if err := f.settle(cmd, inputs); err != nil {
		return nil, err
	}
	if f.report != "" {
		if err := atomicfile.CheckWritable(f.report); err != nil {
			return nil, err
		}
	}
	console, recorder := NewConsole(cmd), report.NewRecorder()
	origin := originOf(os.Args)
	recorder.Describe(origin)
	for _, doubt := range f.doubts(cmd, inputs) {
		console.Log.Warn(doubt)
	}
	if f.http != "" {
		stop, err := serveRun(cmd.Context(), f.http, recorder, console.Log)
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	printProgress := console.progressPrinter()
	f.Options.Logger, f.Options.Progress = console.Log, func(p kedge.Progress) {
		recorder.Observe(p)
		printProgress(p)
	}

	result, err := run(f.Request, f.Options)
	console.show("")
	model, isModel := result.(*kedge.Model)
	if result != nil && !isModel {
		return result, errors.Join(err, f.showSummary(cmd, result, origin, err == nil))
	}
	recorder.Finish(model, err)
	if model == nil {
		return nil, err
	}
	s := summary{model: model, last: recorder.Latest(), files: f.filesOf(model, inputs), origin: origin}
	if err == nil || errors.Is(err, kedge.ErrNotConverged) {
		s.savedAt, s.tableAt = f.Options.Out, f.Options.Table
	}
	s.print(f.SummaryOutput(cmd))
	if f.report != "" {
		err = errors.Join(err, f.writeReport(recorder))
	}
	return model, err
}

func (f *JobFlags) writeReport(recorder *report.Recorder) error {
	if f.trace != nil {
		trace, err := f.trace()
		if err != nil {
			return err
		}
		recorder.Replay(trace)
	}
	return atomicfile.Write(f.report, 0o644, recorder.WriteReport)
}

// showSummary prints and reports any result but a model.
func (f *JobFlags) showSummary(cmd *cobra.Command, result kedge.Result, origin report.Origin, saved bool) error {
	view := summaries.Of(result, origin)
	if saved {
		view.AddFiles(f.Options.Out, f.Options.Table)
	}
	view.Print(f.SummaryOutput(cmd))
	if f.report == "" {
		return nil
	}
	return atomicfile.Write(f.report, 0o644, view.WritePage)
}

// filesOf puts the inputs in the order of the model's sites, which with --ids is a graph file's.
func (f *JobFlags) filesOf(model *kedge.Model, inputs []string) (files []string) {
	for _, site := range model.Sites {
		at := slices.Index(f.Options.IDs, site.ID)
		if at < 0 {
			return inputs
		}
		files = append(files, inputs[at])
	}
	return files
}

// SummaryOutput is standard output, unless one of the run's files goes there.
func (f *JobFlags) SummaryOutput(cmd *cobra.Command) io.Writer {
	if slices.Contains([]string{f.Options.Out, f.Options.Trace, f.Options.Table, f.report}, standardOutput) {
		return cmd.ErrOrStderr()
	}
	return cmd.OutOrStdout()
}
