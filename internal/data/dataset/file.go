package dataset

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"sync"
)

// File returns the Source for a file, or for a directory of parts. Nothing is
// read before Open.
func File(path string, o Options) Source {
	return &fileSource{path: path, options: o, drainPipe: sync.OnceValues(func() ([]byte, error) { return drain(path) })}
}

type fileSource struct {
	path      string
	options   Options
	drainPipe func() ([]byte, error) // a pipe gives its bytes only once
}

func (f *fileSource) Name() string { return f.path }

func (f *fileSource) Open() (*Reader, error) {
	if err := f.options.Validate(); err != nil {
		return nil, err
	}
	if IsURL(f.path) {
		return nil, &Error{Problem: "a URL is no file", Remedy: "name a file; a database can be an agent's --data, with --query"}
	}
	r, err := f.open()
	if err != nil {
		return nil, inFile(f.path, err)
	}
	return r, nil
}

func (f *fileSource) open() (*Reader, error) {
	if info, err := os.Stat(f.path); err == nil && info.IsDir() {
		return openDirectory(f.path, f.options)
	}
	c, err := f.locate()
	if err != nil {
		return nil, err
	}
	return openContent(f.path, c, f.options)
}

func (f *fileSource) locate() (c content, err error) {
	info, err := os.Stat(f.path)
	switch {
	case err != nil && f.path == "-":
		err = &Error{Problem: "there is no such file", Remedy: "write /dev/stdin to read from a pipe"}
	case err != nil:
	case info.Mode()&os.ModeDevice != 0:
		err = &Error{Problem: "this is a device", Remedy: "name a file or a pipe"}
	case info.Mode().IsRegular():
		c.path = f.path
	default:
		c.held, err = f.drainPipe()
	}
	return c, err
}

func drain(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxPipeBytes+1))
	if len(data) > MaxPipeBytes {
		return nil, &Error{Problem: "the pipe holds more than 1 GiB", Remedy: "save the data to a file"}
	}
	return data, err
}

// openContent picks the format by the first bytes.
func openContent(name string, c content, o Options) (*Reader, error) {
	c, head, err := c.unwrap()
	if err != nil {
		return nil, err
	}
	format := cmp.Or(o.Format, binaryFormat(head))
	if open := binaryOpeners[format]; open != nil {
		return openBinary(name, c, o, format, head)
	}
	if err := refuseForeign(name, head); err != nil {
		return nil, err
	}
	c.encoding = detectEncoding(head, o)
	span, err := detectText(name, c, o)
	if err != nil {
		return nil, err
	}
	return span.Open()
}

// binaryOpeners fill in a schema and return the rows.
var binaryOpeners = map[string]func(*schema, stored, Options) (typedTable, error){
	formatNpy: openNpy, formatXlsx: openXlsx, formatParquet: openParquet,
}

func binaryFormat(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("\x93NUMPY")):
		return formatNpy
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return formatXlsx
	case bytes.HasPrefix(head, []byte("PAR1")) && len(head) > 4 && head[4] < ' ' && !bytes.ContainsAny(head[4:5], "\t\r\n"):
		return formatParquet // and not a header that begins with the gene PAR1
	}
	return ""
}

func openBinary(name string, c content, o Options, format string, head []byte) (r *Reader, err error) {
	if c.gzipped {
		return nil, &Error{Problem: "gzip is read around text only, not around " + format, Remedy: "decompress the file first"}
	}
	if binaryFormat(head) != format {
		return nil, &Error{Problem: "the content is not in the format " + format, Remedy: "leave out --format"}
	}
	file, err := c.openStored()
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()
	defer recoverDamage(&err)
	s := schema{name: name, inRows: true, style: o.style()}
	table, err := binaryOpeners[format](&s, file, o)
	if err != nil {
		return nil, err
	}
	return table.open(s, file), nil
}
