//go:build unix

// Command handover lets a container write to a host directory that Docker has
// created as root, without running its program as root:
//
//	handover DIR REFERENCE PROGRAM [ARGUMENT...]
//
// It gives DIR to the owner of the file REFERENCE, becomes that user, and
// replaces itself with PROGRAM. If that owner is root, the image's own user
// stands in.
package main

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// imageUser is the user and the group of the Dockerfile.
const imageUser = 65532

func main() {
	fmt.Fprintln(os.Stderr, "handover:", run(os.Args[1:]))
	os.Exit(1)
}

// run returns only if it fails.
func run(args []string) error {
	if len(args) < 3 {
		return errors.New("give DIR REFERENCE PROGRAM [ARGUMENT...]")
	}
	dir, reference, program := args[0], args[1], args[2:]
	user, group, err := ownerOf(reference)
	if err != nil {
		return err
	}
	if err := give(dir, user, group); err != nil {
		// Shares without Unix owners refuse this and yet can be written. The program checks for itself.
		fmt.Fprintln(os.Stderr, "handover:", err)
	}
	if user == 0 {
		user, group = imageUser, imageUser
	}
	// Leaving root also clears every capability.
	if err := errors.Join(syscall.Setgroups(nil), syscall.Setgid(group), syscall.Setuid(user)); err != nil {
		return fmt.Errorf("cannot give up root, which takes the capabilities SETUID and SETGID: %w", err)
	}
	return syscall.Exec(program[0], program, os.Environ())
}

// give makes dir the user's. Root keeps it, and lets the image's user in through
// the group: under rootless Docker, root is the person who must be able to delete it.
func give(dir string, user, group int) error {
	if user != 0 {
		return os.Chown(dir, user, group)
	}
	return errors.Join(os.Chown(dir, 0, imageUser), os.Chmod(dir, 0o775))
}

func ownerOf(path string) (user, group int, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, 0, err
	}
	owner := info.Sys().(*syscall.Stat_t)
	return int(owner.Uid), int(owner.Gid), nil
}
