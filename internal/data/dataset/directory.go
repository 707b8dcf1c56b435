package dataset

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// partFile is a file in a directory of parts.
type partFile struct {
	path string
	size int64
	// keys and values come from the directories above it that are named key=value.
	keys, values []string
}

// openDirectory reads the files of a directory as one table, as Spark, Hive,
// Dask and Arrow write it.
func openDirectory(dir string, o Options) (*Reader, error) {
	files, err := listParts(dir, nil, nil)
	if err != nil {
		return nil, err
	}
	if err := checkAlike(files); err != nil {
		return nil, err
	}
	table, err := joinParts(dir, files, o)
	if err != nil {
		return nil, err
	}
	return table.Open()
}

// notPlainParts are the entries that show that the files are not simply the table.
var notPlainParts = map[string]Error{
	"_temporary": {Problem: "the directory is still being written, or its job failed", Remedy: "wait for the job, or run it again"},
	"_delta_log": {Problem: "this is a Delta table, whose files include deleted rows", Remedy: "write its current rows as plain Parquet"},
	".hoodie":    {Problem: "this is a Hudi table, whose files include deleted rows", Remedy: "write its current rows as plain Parquet"},
}

func listParts(dir string, keys, values []string) (files []partFile, err error) {
	const deepest = 16 // a link may lead round in a circle
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, inFile(dir, err)
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return strings.Compare(naturalKey(a.Name()), naturalKey(b.Name())) })
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		if fault, found := notPlainParts[name]; found {
			return nil, &fault
		}
		key, value, isPartition := strings.Cut(name, "=")
		if name[0] == '.' || name[0] == '_' && !isPartition {
			continue
		}
		switch info, err := os.Stat(path); {
		case err != nil:
			return nil, inFile(path, err)
		case info.IsDir() && isPartition && len(keys) < deepest:
			below, err := listParts(path, append(slices.Clip(keys), unescapePartition(key)), append(slices.Clip(values), unescapePartition(value)))
			if err != nil {
				return nil, err
			}
			files = append(files, below...)
		case !info.Mode().IsRegular():
			return nil, &Error{File: path, Problem: "this lies among the parts of a table but is neither a file nor a partition named key=value",
				Remedy: "name the directory that holds the parts themselves, or move this out of it"}
		case info.Size() > 0:
			files = append(files, partFile{path, info.Size(), keys, values})
		}
	}
	return files, nil
}

var digitRun = regexp.MustCompile(`\d+`)

// naturalKey sorts part.2 before part.10.
func naturalKey(name string) string {
	return digitRun.ReplaceAllStringFunc(name, func(digits string) string {
		return strings.Repeat("0", max(0, 20-len(digits))) + digits
	})
}

func unescapePartition(text string) string {
	if text == "__HIVE_DEFAULT_PARTITION__" {
		return ""
	}
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// checkAlike refuses files that are not all parts of one table, by their paths.
func checkAlike(files []partFile) error {
	if len(files) == 0 {
		return &Error{Problem: "the directory holds no files with data", Remedy: "name a file, or a directory of parts"}
	}
	extension := func(f partFile) string {
		return digitRun.ReplaceAllString(filepath.Ext(strings.TrimSuffix(strings.ToLower(f.path), ".gz")), "")
	}
	for _, f := range files {
		switch first := files[0]; {
		case extension(f) != extension(first):
			return &Error{Problem: fmt.Sprintf("the directory holds files of different kinds, %q and %q", filepath.Base(first.path), filepath.Base(f.path)),
				Remedy: "keep only the parts of one table in it, or name the files, which makes each a site"}
		case !slices.Equal(f.keys, first.keys):
			return &Error{File: f.path, Problem: "the part is not partitioned by the same columns as " + first.path,
				Remedy: "keep only the parts of one table in the directory"}
		}
	}
	return nil
}

// joinParts takes the dialect and the columns from the largest file, which shows
// them best, and checks the others against it.
func joinParts(dir string, files []partFile, o Options) (partsTable, error) {
	largest := slices.MaxFunc(files, func(a, b partFile) int { return cmp.Compare(a.size, b.size) })
	model, err := File(largest.path, o).Open()
	if err != nil {
		return partsTable{}, err
	}
	model.Close()
	t := partsTable{schema: schema{name: dir, sparse: model.sparse, inRows: model.inRows, style: model.style, advice: model.advice}}
	t.note(fmt.Sprintf("read %s as one table", words.Count(len(files), "file")))
	if err := t.setPartColumns(model, largest.keys); err != nil {
		return t, err
	}
	for _, f := range files {
		p, err := newPart(f, model, o)
		if err != nil {
			return t, inFile(f.path, err)
		}
		if p.source == nil {
			continue
		}
		if t.parts = append(t.parts, p); p.style.Mark == ',' {
			t.style = p.style // one mark holds for a whole table
		}
	}
	return t, nil
}

// setPartColumns puts the partitions first, where they are not taken for the target.
func (t *partsTable) setPartColumns(model *Reader, keys []string) error {
	for _, key := range keys {
		if slices.Contains(model.columns, key) {
			continue // some programs keep it in the files as well
		}
		if model.sparse {
			return &Error{Problem: "LIBSVM files have no place for the column of a partition", Remedy: "put the parts into one directory"}
		}
		t.keys = append(t.keys, key)
	}
	if len(t.keys) > 0 {
		t.note(fmt.Sprintf("took the first %s, %s, from the names of the directories", words.Plural(len(t.keys), "column"), words.QuotedList(t.keys)))
	}
	if model.floatBytes != nil {
		t.floatBytes = append(make([]int, len(t.keys)), model.floatBytes...)
	}
	for _, j := range model.dates {
		t.dates = append(t.dates, len(t.keys)+j)
	}
	names := slices.Concat(t.keys, model.columns)
	err := t.setColumns(names, len(names))
	t.named = model.named
	return err
}

// newPart opens a file as the model was opened. A file without a table has no source.
func newPart(f partFile, model *Reader, o Options) (p part, err error) {
	p = part{source: File(f.path, o), partition: map[string]string{}}
	for k, key := range f.keys {
		p.partition[key] = f.values[k]
	}
	if text, isText := model.decoder.(*textDecoder); isText {
		if p.source, err = text.span.sibling(f.path, o); p.source == nil {
			return p, err
		}
	}
	r, err := p.source.Open()
	if err != nil {
		return p, err
	}
	defer r.Close()
	p.style, p.places = r.style, plainLayout(len(r.columns)).columnOf
	if !slices.Equal(r.columns, model.columns) {
		p.places = Match(r.columns, model.columns)
	}
	if len(r.columns) != len(model.columns) || slices.Contains(p.places, -1) || r.named != model.named || r.sparse != model.sparse {
		fault := &Error{Problem: "the part does not have the columns of " + model.name, Value: strings.Join(r.columns, ", "),
			Remedy: "give all parts the same header, or none"}
		return p, fault
	}
	return p, nil
}

// sibling returns another file in the span's dialect, or nil if it is empty. A
// small part could not show the dialect itself.
func (s textSpan) sibling(path string, o Options) (Source, error) {
	c, head, err := content{path: path}.unwrap()
	if c.encoding = detectEncoding(head, o); err != nil || strings.TrimFunc(string(head), isPadding) == "" && len(head) < headBytes {
		return nil, err
	}
	switch {
	case binaryFormat(head) != "":
		return File(path, o), nil
	case !s.named && s.start.offset == 0:
		s.name, s.content = path, c
		return s, nil
	case s.named:
		o.Header = "yes"
	}
	if s.delimiter != noDelimiter {
		o.Delimiter = string(s.delimiter)
	}
	return File(path, o), nil
}
