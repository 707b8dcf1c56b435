// Package dataset turns a file into a stream of rows.
//
// It recognises delimited text, LIBSVM, NumPy, Excel and Parquet files by
// their content, and refuses what it cannot read with certainty. It knows
// nothing of targets, losses or other sites.
package dataset

// Limits on input. They lie far above real use, so that a damaged or hostile
// file is refused before it exhausts memory.
const (
	// MaxColumns is the most columns in a dense table.
	MaxColumns = 1 << 20
	// MaxSparseColumns is the highest index in a LIBSVM file.
	MaxSparseColumns = 1 << 24
	// MaxLineBytes is the longest line, or quoted record of several lines.
	MaxLineBytes = 32 << 20
	// MaxDecompressedBytes is the most that a gzip stream may hold.
	MaxDecompressedBytes int64 = 256 << 30
	// MaxExpansion is the highest ratio of decompressed to compressed size. It
	// applies once ExpansionGraceBytes have been decompressed.
	MaxExpansion = 500
	// ExpansionGraceBytes may be decompressed at any ratio.
	ExpansionGraceBytes = 64 << 20
	// MaxWorkbookBytes is the most that an .xlsx file may unpack to.
	MaxWorkbookBytes = 2 << 30
	// MaxPageBytes is the largest page or footer of a Parquet file.
	MaxPageBytes = 256 << 20
	// MaxPipeBytes is the most that is read from a pipe, which is kept in memory.
	MaxPipeBytes = 1 << 30
	// MaxHeldBytes is the most that Blocks keeps in memory of input that cannot
	// be read in place.
	MaxHeldBytes int64 = 4 << 30
)

// A Source is a table that can be read any number of times, also concurrently.
type Source interface {
	// Name identifies the table in messages.
	Name() string
	// Open starts at the first row. The caller closes the Reader.
	Open() (*Reader, error)
}

// Kind says how a column's cells are read.
type Kind uint8

const (
	// Number cells go to Row.Numbers; anything but a finite number, a truth
	// value or a missing cell is an error.
	Number Kind = iota
	// Text cells go to Row.Texts, and those that are numbers to Row.Numbers too.
	Text
	// Skip cells are neither read nor checked.
	Skip
	// Code cells go to Row.Texts as they are written, less surrounding spaces:
	// 0042 is not 42, and NA is not missing.
	Code
	// Value cells are read as Text, for a column whose use is not yet known. But
	// a workbook's date is ISO text as in other formats, and 70% is the number 70.
	Value
)

// Row is one row of a table. A missing cell is NaN in Numbers and "" in Texts.
type Row struct {
	// Line counts from 1: the line of a text file, otherwise the row.
	Line int
	// Numbers and Texts are indexed by column. In a Text column, a number or a
	// truth value has one spelling, whatever the file's.
	Numbers []float64
	Texts   []string
	// Spellings holds the cells of Text and Code columns as they are written,
	// even those that mean missing. A stored number has its shortest decimal.
	Spellings []string
	// Faults lists the cells that could not be read, once ReadOn has been
	// called. Each is left as a missing cell.
	Faults []*Error
	// Indices are a sparse row's, ascending and numbered as in the file.
	Indices []int32
	// Values lie beside Indices.
	Values []float64
}
