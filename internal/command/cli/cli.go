// Package cli holds what the commands share: settings, logs, progress and exit codes.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/version"
)

// The exit codes.
const (
	exitFailed       = 1
	exitBadInput     = 2
	exitNotConverged = 3
)

const (
	signalEcho = 500 * time.Millisecond
	// signalLimit is far more than a last checkpoint may take. Only a write to a pipe or a disk that has stalled gets there.
	signalLimit = 25 * time.Second
)

// Main runs a program and exits.
func Main(root *cobra.Command) {
	hidePasswords()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A later signal ends the process at once. Wrappers such as timeout repeat the first, which must not count.
	context.AfterFunc(ctx, func() {
		time.AfterFunc(signalEcho, stop)
		time.AfterFunc(signalLimit, func() { os.Exit(exitFailed) })
	})
	code := Execute(ctx, root)
	stop()
	os.Exit(code)
}

// Execute runs a command tree and returns its exit code.
func Execute(ctx context.Context, root *cobra.Command) int {
	root.Version, root.SilenceErrors, root.SilenceUsage = version.Current(), true, true
	root.PersistentFlags().String(configFlag, "", "a YAML `FILE` of flag values, which flags and KEDGE_* variables override")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return applySettings(cmd.Flags()) }
	root.SetOut(plainWriter{root.OutOrStdout()})
	root.SetErr(plainWriter{root.ErrOrStderr()})
	root.SetFlagErrorFunc(suggestFlag)
	addHelp(root)
	ran := false
	noteRun(root, &ran)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if ran {
		reportError(cmd, err)
		return exitCode(err)
	}
	usage := withoutPasswords(strings.TrimSpace(err.Error()))
	fmt.Fprintf(cmd.ErrOrStderr(), "%s: %v\nRun '%s --help' for usage.\n", root.Name(), usage, cmd.CommandPath())
	return exitBadInput
}

// noteRun tells the errors of a command's work from those of its usage. It also
// makes a group of commands refuse an unknown member, where cobra would show help and succeed.
func noteRun(cmd *cobra.Command, ran *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*ran = true
			return run(cmd, args)
		}
	} else if cmd.HasParent() && cmd.HasSubCommands() {
		cmd.Args, cmd.RunE = cobra.NoArgs, func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, child := range cmd.Commands() {
		noteRun(child, ran)
	}
}

func exitCode(err error) int {
	_, badData := errors.AsType[*dataset.Error](err)
	switch {
	case errors.Is(err, fault.ErrNotConverged):
		return exitNotConverged
	case badData || errors.Is(err, fault.ErrBadInput):
		return exitBadInput
	}
	return exitFailed
}
