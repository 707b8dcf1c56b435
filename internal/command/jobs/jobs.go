// Package jobs is the command `kedge jobs`.
package jobs

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/display/overview"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// New returns the command.
func New() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "jobs",
		Short: "List, show, cancel and fetch your jobs on a hub",
		Long: `An analyst reaches only their own jobs. With the hub's own bundle as --tls, its
operator reaches everyone's.`,
		Example: `  kedge jobs list --hub hub.example.org:7400 --tls analyst-ada
  kedge jobs fetch k3xq7m2ab5fz --hub hub.example.org:7400 --tls analyst-ada`,
	}
	cmd.AddCommand(newList(), newShow(), newCancel(), newFetch())
	return cmd
}

// member makes a subcommand, which takes a job's id if its use says so.
func member(use, short string, run func(cmd *cobra.Command, client kedge.Client, args []string) error) *cobra.Command {
	var client kedge.Client
	cmd := &cobra.Command{
		Use: use, Short: short, Args: cli.Arguments(cobra.NoArgs, "only flags"),
		Example: "  kedge jobs " + strings.Replace(use, "ID", "k3xq7m2ab5fz", 1) + " --hub hub.example.org:7400 --tls analyst-ada",
		RunE:    func(cmd *cobra.Command, args []string) error { return run(cmd, client, args) },
	}
	if strings.HasSuffix(use, " ID") {
		cmd.Args = cli.Arguments(cobra.ExactArgs(1), "a job's id")
	}
	cmd.Flags().SortFlags = false
	cli.AddClientFlags(cmd, &client)
	return cmd
}

func newList() *cobra.Command {
	return member("list", "List your jobs, the oldest first", func(cmd *cobra.Command, client kedge.Client, _ []string) error {
		jobs, err := client.Jobs(cmd.Context())
		if err != nil {
			return err
		}
		w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(w, "ID\tSTATE\tANALYSIS\tANALYST\tSUBMITTED\tRAN FOR")
		for _, j := range jobs {
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", j.ID, j.State, j.Analysis, j.Analyst, when(j.Submitted), overview.Took(j))
		}
		return w.Flush()
	})
}

func newShow() *cobra.Command {
	return member("show ID", "Show where a job stands", func(cmd *cobra.Command, client kedge.Client, args []string) error {
		j, err := client.Job(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return show(cmd.OutOrStdout(), j)
	})
}

func show(out io.Writer, j kedge.JobInfo) error {
	facts := [][2]string{
		{"id", j.ID}, {"state", j.State}, {"analysis", j.Analysis}, {"analyst", j.Analyst}, {"sites", words.List(j.Sites)},
		{"submitted", when(j.Submitted)}, {"started", when(j.Started)}, {"ended", when(j.Ended)},
	}
	if j.Progress != nil && (j.Ended.IsZero() || j.Progress.Round > 0) {
		facts = append(facts, [2]string{"progress", cli.Describe(*j.Progress)})
	}
	if j.Err != nil {
		facts = append(facts, [2]string{"reason", j.Err.Error()})
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, fact := range slices.DeleteFunc(facts, func(fact [2]string) bool { return fact[1] == "" }) {
		fmt.Fprintf(w, "%s\t%s\n", fact[0], wire.Printable(fact[1]))
	}
	return w.Flush()
}

func when(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.DateTime)
}

func newCancel() *cobra.Command {
	return member("cancel ID", "End a job that is queued or running", func(cmd *cobra.Command, client kedge.Client, args []string) error {
		j, err := client.Cancel(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		outcome := "is cancelled"
		if j.State != "cancelled" {
			outcome = "had already ended: " + j.State
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "job", j.ID, outcome)
		return err
	})
}

func newFetch() *cobra.Command {
	var fetch func(kedge.Client, string) error
	cmd := member("fetch ID", "Wait for a job, and get its result", func(_ *cobra.Command, client kedge.Client, args []string) error {
		return fetch(client, args[0])
	})
	cmd.Long = `Fetch ends as the job's own command would have without --detach, with the same
files and the same exit code. Ctrl-C stops the waiting, and not the job.`
	fetch = cli.AddFetch(cmd)
	return cmd
}
