package output

import (
	"encoding/csv"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
)

// A Dir is the folder of one benchmark's files.
type Dir struct{ path string }

// Create makes the folder if it is not there. Call it before the work, so that
// a bad --out is found at once.
func Create(path string) (Dir, error) {
	if err := os.MkdirAll(path, 0o755); err != nil {
		return Dir{}, fmt.Errorf("cannot make the output folder: %w; choose another with --out", err)
	}
	return Dir{path}, nil
}

// WriteCSV writes the table to the file of that name, such as "rounds.csv".
func (d Dir) WriteCSV(name string, t Table) error {
	text, err := t.csv()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return d.write(name, text)
}

// StreamCSV is WriteCSV for more rows than should be held at once.
func (d Dir) StreamCSV(name string, header []string, rows iter.Seq[[]string]) error {
	file, err := os.Create(filepath.Join(d.path, name))
	if err != nil {
		return err
	}
	lines := csv.NewWriter(file)
	_ = lines.Write(header) // the writer keeps its first error
	for row := range rows {
		_ = lines.Write(row)
	}
	lines.Flush()
	return errors.Join(lines.Error(), file.Close())
}

// PagePath returns where WritePage puts the page.
func (d Dir) PagePath() string { return filepath.Join(d.path, pageName) }

func (d Dir) write(name string, content []byte) error {
	return os.WriteFile(filepath.Join(d.path, name), content, 0o644)
}
