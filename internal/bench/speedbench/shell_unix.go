//go:build unix

package speedbench

import (
	"context"
	"os/exec"
	"syscall"
)

// shellCommand gives the command a process group, so that ctx ends all that it starts.
func shellCommand(ctx context.Context, command string, arguments []string) *exec.Cmd {
	if len(arguments) > 0 {
		command += ` "$@"`
	}
	shell := exec.CommandContext(ctx, "sh", append([]string{"-c", command, "sh"}, arguments...)...)
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGTERM) }
	return shell
}
