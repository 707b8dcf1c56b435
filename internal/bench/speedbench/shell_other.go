//go:build !unix

package speedbench

import (
	"context"
	"os/exec"
)

func shellCommand(ctx context.Context, command string, arguments []string) *exec.Cmd {
	return exec.CommandContext(ctx, "cmd", append([]string{"/C", command}, arguments...)...)
}
