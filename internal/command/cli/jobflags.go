package cli

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/network/agent"
)

// JobFlags are the flags of every command that leads a run. What Request and
// Options hold before Add become the defaults.
type JobFlags struct {
	kedge.Request
	Options kedge.Options
	// AlsoReads is a file besides the data, which no output may overwrite.
	AlsoReads string

	start, onLost, report, http string
	// trace is set if the report's curves are to come from there, and not from the progress.
	trace func() ([]byte, error)
}

// Add registers the flags of the request's analysis.
func (f *JobFlags) Add(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	for _, option := range job.OptionsOf(f.Analysis) {
		addOption(cmd, option, &f.Job, &f.start)
	}
	if job.IsFit(f.Analysis) {
		f.addOutputFlags(cmd)
	} else {
		f.addSummaryOutputFlags(cmd)
	}
	f.addRecoveryFlags(cmd)
	AddLogFlags(cmd)
}

// AddProblemFlags registers the flags that say which model is wanted.
func AddProblemFlags(cmd *cobra.Command, j *kedge.Job) {
	for _, option := range job.Options {
		if option.Section == job.Columns || option.Section == job.Model {
			addOption(cmd, option, j, nil)
		}
	}
}

// AddStepFlags registers the flags that give a method its step and its anchor.
func AddStepFlags(cmd *cobra.Command, j *kedge.Job) {
	for _, option := range job.Options {
		switch option.Flag {
		case "step", "anchor-power", "anchor-gamma":
			addOption(cmd, option, j, nil)
		}
	}
}

func (f *JobFlags) addOutputFlags(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.Options
	defer section(flags, "Output")()
	flags.StringVar(&o.Out, "out", o.Out, "the `FILE` for the model")
	flags.StringVar(&o.Table, "table", "", "a CSV `FILE` for the estimates, a line a term")
	flags.StringVar(&o.Trace, "trace", "", "a CSV `FILE` for a line a round")
	flags.StringVar(&f.report, "report", "", "an HTML `FILE` for a report of the run")
	flags.StringVar(&f.http, "http", "", "serve a live page and /metrics at `HOST:PORT`")
}

func (f *JobFlags) addSummaryOutputFlags(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.Options
	defer section(flags, "Output")()
	flags.StringVar(&o.Out, "out", "", "a JSON `FILE` for the whole result")
	flags.StringVar(&o.Table, "table", "", "a CSV `FILE` for its table")
	flags.StringVar(&f.report, "report", "", "an HTML `FILE` for a report")
}

func (f *JobFlags) addRecoveryFlags(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.Options
	defer section(flags, "Recovery")()
	f.onLost = "fail"
	flags.StringVar(&o.StateDir, "state-dir", "", "a `DIR` for checkpoints; the same command then resumes the run")
	if job.IsFit(f.Analysis) {
		flags.IntVar(&o.CheckpointEvery, "checkpoint-every", 0, "rounds `K` between checkpoints (default chosen by time)")
	}
	flags.DurationVar(&o.Patience, "patience", agent.DefaultPatience, "the `DURATION` to wait for a missing or lost site")
	AddChoice(cmd, &f.onLost, "on-lost", []string{"fail", "drop"}, "what to do after that")
	flags.IntVar(&o.MinSites, "min-sites", 0, "with --on-lost drop, fail rather than go on with fewer than `N` sites")
}
