package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// settleTime is far more than the write of a small file takes.
const settleTime = time.Second

// ClearLeftovers removes from dir the temporary files of small writes that a kill has cut short.
// Another process may be writing there too, so a new file is first given the time to be finished.
func ClearLeftovers(dir string) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrPermission) { // A drop box: writable, but not readable.
		return nil
	}
	for _, entry := range entries {
		if !isTemporary(entry.Name()) {
			continue
		}
		if info, err := entry.Info(); err == nil {
			time.Sleep(min(settleTime, settleTime-time.Since(info.ModTime())))
		}
		if failure := os.Remove(filepath.Join(dir, entry.Name())); !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return err
}
