package cli

import (
	"github.com/spf13/pflag"

	"github.com/kedge-opt/kedge"
)

// AddFileFlags adds the flags that settle what a data file leaves open.
func AddFileFlags(flags *pflag.FlagSet, format *kedge.FileFormat) {
	flags.StringVar(&format.Format, "format", "", "the data's `FORMAT`: text, libsvm, npy, xlsx or parquet (default: detected)")
	flags.StringVar(&format.Delimiter, "delimiter", "", "the `MARK` between cells: comma, semicolon, tab, space, pipe or one character (default: detected)")
	flags.StringVar(&format.Decimal, "decimal", "", "the decimal `MARK`: point or comma (default: detected)")
	flags.StringVar(&format.Encoding, "encoding", "", "the text's `ENCODING`, such as utf-8 or windows-1250 (default: detected)")
	flags.StringVar(&format.Header, "header", "", "whether the first row names the columns: `yes|no` (default: detected)")
	flags.StringVar(&format.Sheet, "sheet", "", "the worksheet of an .xlsx file, by `NAME` or number from 1")
}
