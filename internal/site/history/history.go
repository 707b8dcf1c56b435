// Package history remembers which rows a site's jobs have used, so that it can refuse one that differs from an earlier
// one by only a few. Two such jobs differ by the values of those rows.
//
// A row is known by its cells, not by its place. So the record holds when the file is sorted, grows or is corrected.
package history

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	tables     = 3
	bucketBits = 12
)

// Sketch stands for a set of rows, in the same few kilobytes however many they are. Each row adds its hash to one bucket
// of each table, so the rows that two sets share cancel.
type Sketch [tables][1 << bucketBits]uint32

// add takes a row's hash, and how many equal rows came before it.
func (s *Sketch) add(hash uint64, repeat int) {
	if repeat > 0 { // or equal rows would share their buckets, and count as one
		hash = xxhash.Sum64(binary.AppendUvarint(binary.LittleEndian.AppendUint64(nil, hash), uint64(repeat)))
	}
	for t := range s {
		s[t][hash>>(t*bucketBits)%(1<<bucketBits)] += uint32(hash>>(tables*bucketBits))<<1 | 1
	}
}

// Difference returns the number of rows that are in only one of the sets. Rows that share a bucket in every table count as
// one, so it may be too low, but never too high.
func (s *Sketch) Difference(other *Sketch) (rows int) {
	for t := range s {
		differing := 0
		for b := range s[t] {
			if s[t][b] != other[t][b] {
				differing++
			}
		}
		rows = max(rows, differing)
	}
	return rows
}

// SketchOf reads the rows at whose places, from 0, used is true. It reads every column in one way, whatever the job, so
// that no flag can make a row look new.
func SketchOf(ctx context.Context, source dataset.Source, used func(place int) bool) (*Sketch, error) {
	reader, err := source.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	columns, kinds := inOrderOfNames(reader.Columns())
	reader.SetKinds(kinds)
	reader.ReadOn()
	s, seen := &Sketch{}, map[uint64]int{}
	var cells []byte
	for place := 0; ctx.Err() == nil && reader.Next(); place++ {
		if !used(place) {
			continue
		}
		row := reader.Row()
		cells = cells[:0]
		for _, j := range columns {
			cells = append(append(cells, row.Texts[j]...), 0)
		}
		for k, index := range row.Indices {
			cells = fmt.Appendf(cells, "%d:%v ", index, row.Values[k])
		}
		hash := xxhash.Sum64(cells)
		s.add(hash, seen[hash])
		seen[hash]++
	}
	return s, errors.Join(ctx.Err(), reader.Err())
}

// inOrderOfNames leaves out the columns that share a name, which no job can read.
func inOrderOfNames(names []string) (columns []int, kinds []dataset.Kind) {
	uses := map[string]int{}
	for _, name := range names {
		uses[name]++
	}
	kinds = slices.Repeat([]dataset.Kind{dataset.Skip}, len(names))
	for j, name := range names {
		if uses[name] == 1 {
			columns, kinds[j] = append(columns, j), dataset.Value
		}
	}
	slices.SortFunc(columns, func(a, b int) int { return strings.Compare(names[a], names[b]) })
	return columns, kinds
}

// A file is this line and a Sketch in little-endian order, and is named after its own digest.
const (
	header    = "kedge rows 1\n"
	extension = ".rows"
)

// History is a directory with a file for each set of rows.
type History struct{ dir string }

// Open makes sure that the directory can be written.
func Open(dir string) (*History, error) {
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		err = atomicfile.CheckWritable(filepath.Join(dir, "new"+extension))
	}
	if err != nil {
		return nil, fault.Input("the policy's min-difference keeps a record of the rows that jobs use: %w; "+
			"give a --state-dir that can be written", err)
	}
	return &History{dir}, nil
}

// Nearest returns the least difference, other than 0, between s and an earlier set, or 0 if there is none.
func (h *History) Nearest(s *Sketch) (rows int, err error) {
	entries, err := os.ReadDir(h.dir)
	if err != nil {
		return 0, err
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != extension {
			continue
		}
		earlier, err := read(filepath.Join(h.dir, entry.Name()))
		if err != nil {
			return 0, err
		}
		if d := s.Difference(earlier); d > 0 && (rows == 0 || d < rows) {
			rows = d
		}
	}
	return rows, nil
}

func read(path string) (*Sketch, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	body, known := bytes.CutPrefix(content, []byte(header))
	if !known || nameOf(content) != filepath.Base(path) {
		return nil, fmt.Errorf("%s is damaged, or from a later kedge; restore it, or remove it to forget that job", path)
	}
	s := &Sketch{}
	for t := range s {
		if _, err := binary.Decode(body[min(len(body), 4*t<<bucketBits):], binary.LittleEndian, s[t][:]); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func nameOf(content []byte) string { return fmt.Sprintf("%.16x%s", sha256.Sum256(content), extension) }

// Add returns once the set is on disk.
func (h *History) Add(s *Sketch) error {
	content := []byte(header)
	for t := range s {
		for _, bucket := range s[t] {
			content = binary.LittleEndian.AppendUint32(content, bucket)
		}
	}
	return atomicfile.Write(filepath.Join(h.dir, nameOf(content)), 0o600, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
