package kedge

import (
	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Site is one site's data: a file, a database, or rows in memory.
type Site struct {
	// File is a path, or a postgres:// URL.
	File   string
	Format FileFormat
	// Query is the file of the SELECT statement that gives a database's rows.
	Query string

	// Columns names the columns of Rows, the target among them; nil leaves them unnamed.
	Columns []string
	// Rows are read and never changed. NaN is a missing cell.
	Rows [][]float64
}

// source returns the data, which messages call name unless they are a file.
func (s Site) source(name string) (dataset.Source, error) {
	inDatabase := dataset.IsURL(s.File)
	if s.Query != "" && !inDatabase {
		return nil, fault.Input("%s has a query but no database; give --data a postgres:// URL, or leave out --query", name)
	}
	if s.File == "" {
		return dataset.Memory(name, s.Columns, s.Rows), nil
	}
	if s.Rows != nil || s.Columns != nil {
		return nil, fault.Input("%s has both a file and rows; give one of them", name)
	}
	if inDatabase {
		source, err := dataset.Postgres(s.File, s.Query)
		return source, fault.Mark(ErrBadInput, err)
	}
	options := dataset.Options(s.Format)
	return dataset.File(s.File, options), fault.Mark(ErrBadInput, options.Validate())
}
