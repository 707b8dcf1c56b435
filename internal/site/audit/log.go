package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"time"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// lineStart is how every line begins.
var lineStart = []byte(`{"version":`)

// Log appends to a file, and leaves only whole lines in it. It opens the file for
// each write, so it may be rotated at any time.
type Log struct {
	path string
	// torn is set while the file ends in a part of a line that cannot be removed, as in a pipe or an append-only file.
	torn bool
}

// Open makes sure that the file can be opened, and removes the part of a line that a crash may have left.
func Open(path string) (*Log, error) {
	l := &Log{path: path}
	file, err := l.open()
	if err != nil {
		return nil, fault.Input("--audit: %w", err)
	}
	if size, regular := sizeOf(file); regular {
		if tail := unendedLine(path, size); len(tail) > 0 {
			ours := bytes.HasPrefix(tail, lineStart) || bytes.HasPrefix(lineStart, tail)
			l.torn = !ours || json.Valid(tail) || os.Truncate(path, size-int64(len(tail))) != nil
		}
	}
	return l, file.Close()
}

func (l *Log) open() (*os.File, error) {
	return os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
}

func sizeOf(file *os.File) (size int64, regular bool) {
	info, err := file.Stat()
	if err != nil {
		return 0, false
	}
	return info.Size(), info.Mode().IsRegular()
}

// unendedLine returns what follows the last line break, or nothing if the file cannot be read.
func unendedLine(path string, size int64) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	for span := int64(4 << 10); ; span *= 2 {
		from := max(0, size-span)
		end, err := io.ReadAll(io.NewSectionReader(file, from, size-from))
		if err != nil {
			return nil
		}
		if at := bytes.LastIndexByte(end, '\n'); at >= 0 || from == 0 {
			return end[at+1:]
		}
	}
}

// Append returns once the entries are on disk. If it fails, none of them is. It is not safe for concurrent use.
func (l *Log) Append(entries ...Entry) error {
	var text bytes.Buffer
	if l.torn {
		text.WriteByte('\n')
	}
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	for _, entry := range entries {
		entry.Version, entry.Time = Version, time.Now().UTC()
		if err := encoder.Encode(entry); err != nil {
			return err
		}
	}
	file, err := l.open()
	if err != nil {
		return err
	}
	return errors.Join(l.write(file, text.Bytes()), file.Close())
}

func (l *Log) write(file *os.File, text []byte) error {
	before, regular := sizeOf(file)
	n, err := file.Write(text)
	if err != nil && regular {
		// If the file has grown by more than that, the end is another writer's.
		if after, _ := sizeOf(file); after == before+int64(n) && os.Truncate(l.path, before) == nil {
			return err
		}
	}
	if n > 0 {
		l.torn = text[n-1] != '\n'
	}
	if err != nil || !regular { // a pipe cannot be synced
		return err
	}
	return file.Sync()
}
