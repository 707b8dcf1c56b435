// Package checkpoint stores named records that survive a crash at any moment:
// each is versioned, checksummed, synced and replaced atomically.
package checkpoint

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/atomicfile"
)

// ErrDamaged marks a record that is not as it was written.
var ErrDamaged = errors.New("damaged")

// The store touches no file without one of these endings.
const (
	extension  = ".ckpt"
	unfinished = ".ckpt.tmp"
)

// Store holds records. Its methods may be called from any goroutine, but one
// name must not be saved from two at once.
type Store struct {
	disk Disk
}

// OnDisk returns a store on d, which the caller must have to itself.
func OnDisk(d Disk) *Store { return &Store{d} }

// Save replaces a record with what write produces. Once it has returned nil the
// record survives a power cut. After a failure or a crash the record is the old
// one or the new one, never a mixture.
func (s *Store) Save(name string, write func(io.Writer) error) error {
	err := s.save(name, write)
	switch {
	case err == nil:
		return nil
	case atomicfile.DiskFull(err):
		return fmt.Errorf("cannot save checkpoint %s in %s: the disk is full; free some space and start the same command again (%w)", name, s, err)
	default:
		return fmt.Errorf("cannot save checkpoint %s in %s: %w", name, s, err)
	}
}

func (s *Store) save(name string, write func(io.Writer) error) error {
	if err := checkName(name); err != nil {
		return err
	}
	file, err := s.disk.Create(name + unfinished)
	if err != nil {
		return err
	}
	if err = writeRecord(file, name, write); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = s.disk.Rename(name+unfinished, name+extension)
	}
	if err != nil {
		_ = s.disk.Remove(name + unfinished) // Otherwise the next Open clears it.
		return err
	}
	return s.disk.Sync()
}

// Load verifies a whole record and only then hands it to read. The error is
// fs.ErrNotExist for a missing record, ErrDamaged for one that fails the check,
// and fault.ErrBadInput for one from a newer version of the program.
func (s *Store) Load(name string, read func(io.Reader) error) error {
	return s.load(name, func(r io.Reader, _ uint32) error { return read(r) })
}

func (s *Store) load(name string, read func(payload io.Reader, version uint32) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("checkpoint %s in %s: %w", name, s, err)
		}
	}()
	if err := checkName(name); err != nil {
		return err
	}
	file, err := s.disk.Open(name + extension)
	if err != nil {
		return err
	}
	defer file.Close()
	payload, version, err := openRecord(file, name)
	if err != nil {
		return err
	}
	return read(bufio.NewReader(payload), version)
}

// Verify fails where Load would.
func (s *Store) Verify(name string) error {
	return s.Load(name, func(io.Reader) error { return nil })
}

// Names lists the records, sound or not, in sorted order.
func (s *Store) Names() ([]string, error) {
	return s.namesEnding(extension)
}

func (s *Store) namesEnding(ending string) ([]string, error) {
	files, err := s.disk.List()
	if err != nil {
		return nil, fmt.Errorf("cannot list the checkpoints in %s: %w", s, err)
	}
	var names []string
	for _, file := range files {
		if name, ok := strings.CutSuffix(file, ending); ok && checkName(name) == nil {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, nil
}

// Remove durably deletes a record, if there is one.
func (s *Store) Remove(name string) error {
	err := checkName(name)
	if err == nil {
		err = s.disk.Remove(name + extension)
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		err = s.disk.Sync()
	}
	if err != nil {
		return fmt.Errorf("cannot remove checkpoint %s from %s: %w", name, s, err)
	}
	return nil
}

// Clear durably deletes every record.
func (s *Store) Clear() error {
	names, err := s.Names()
	for _, name := range names {
		err = errors.Join(err, s.Remove(name))
	}
	return err
}

// Close lets another process use the directory.
func (s *Store) Close() error { return s.disk.Close() }

// String returns the directory.
func (s *Store) String() string { return s.disk.String() }

func checkName(name string) error {
	if name == "" || strings.ContainsAny(name, `/\:`) {
		return fmt.Errorf("%q cannot name a record", name)
	}
	return nil
}
