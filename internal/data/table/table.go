// Package table turns a site's file into the rows of the problem.
//
// Each agent reads its file once with [Load] and reports a survey, which holds
// names and counts but no rows. The coordinator finds one layout for all sites
// with [Settle], and each agent brings its rows into that layout with
// [Table.Arrange].
package table

import (
	"fmt"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Table holds the rows of one site. It is not safe for concurrent use.
type Table struct {
	spec   *kedgev1.TableSpec
	site   int
	survey *kedgev1.Survey
	digest string
	census Census
	budget budget
	// Unless refusal is nil, the table has no rows.
	refusal *Refusal

	// columns matches survey.Columns.
	columns []column
	// grid holds their cells until they are first arranged, and is then nil.
	grid   *grid
	sparse *sparseColumns
	// origin is nil, or what was subtracted from each column and the target.
	origin []float64
	// Unless classes is nil, event, or without it target, holds positions in it.
	target  []float64
	classes []string
	weight  []float64
	// logWeights sums the logarithms of the weights in the file.
	logWeights float64
	// These are nil where no column has the role.
	count, offset, entry []float64
	event                []uint8
	stratum, cluster     []int32
	// Under --fold-column, fold holds positions in foldNames.
	fold      []uint16
	foldNames []string

	// The last layout asked for, and the rows that it gave.
	layout   *kedgev1.Layout
	arranged *sample.Rows
	// variables holds the place in columns of each variable of that layout's design.
	variables []int
	computed  computedRoles
}

// column is a feature column as it was read. NaN is a missing cell.
type column struct {
	// cells is nil while the grid holds them.
	cells []float64
	// Unless levels is nil, the cells are its codes.
	levels    *dictionary
	spellings spellings
}

// Survey describes the table to the coordinator. It must not be changed.
func (t *Table) Survey() *kedgev1.Survey { return t.survey }

// Refusal returns what is wrong with the file, with the cells' content, or nil.
func (t *Table) Refusal() *Refusal { return t.refusal }

// Warnings are what the site's own operator should hear before the survey leaves.
func (t *Table) Warnings() []string { return identifiers([]site{{Survey: t.survey}}) }

// Digest identifies the values, weights and folds that were read.
func (t *Table) Digest() string { return t.digest }

// budget is the memory that a file's rows may take.
type budget struct {
	file string
	// limit is in bytes; 0 means none.
	limit int64
}

func (b budget) check(bytes, rows int64, columns int) error {
	if b.limit <= 0 || bytes <= b.limit {
		return nil
	}
	return fault.Input("%s does not fit in memory: %s of %s take %s, and the limit is %s; "+
		"give this site more memory, divide the file among more sites, or leave columns out with --drop",
		b.file, words.Count(rows, "row"), words.Count(columns, "column"), mebibytes(bytes), mebibytes(b.limit))
}

func mebibytes(bytes int64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20)) }
