package dataset

import (
	"bytes"
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// A textConverter turns a value as PostgreSQL writes it into a number or a text.
type textConverter func(value []byte) (float64, string)

// categoriesOf returns pg_type's category of each field. An enum or an extension's type has no fixed number to know it by.
func (d *databaseRows) categoriesOf(fields []pgconn.FieldDescription) ([]byte, error) {
	const query = `SELECT typcategory FROM unnest($1::oid[]) WITH ORDINALITY AS field (type, place)
		JOIN pg_catalog.pg_type ON oid = field.type ORDER BY place`
	types := make([]string, len(fields))
	for j, field := range fields {
		types[j] = strconv.FormatUint(uint64(field.DataTypeOID), 10)
	}
	result := d.conn.ExecParams(d.ctx, query, [][]byte{[]byte("{" + strings.Join(types, ",") + "}")}, nil, nil, nil).Read()
	categories := make([]byte, len(fields))
	for j, row := range result.Rows {
		categories[j] = row[0][0]
	}
	return categories, result.Err
}

// databaseCells returns a column's converter and, for a narrow float, its size. The cells
// are those that a Parquet export would give. Arrays, records, JSON and their like have no converter.
func databaseCells(oid uint32, category byte) (convert textConverter, floatBytes int) {
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.OIDOID:
		return numericCell, 0
	case pgtype.Float8OID:
		return floatCell(64), 0
	case pgtype.Float4OID:
		return floatCell(32), 4
	case pgtype.BoolOID:
		return func(value []byte) (float64, string) { return math.NaN(), strconv.FormatBool(value[0] == 't') }, 0
	case pgtype.UUIDOID:
		return func(value []byte) (float64, string) {
			return math.NaN(), "0x" + strings.ReplaceAll(string(value), "-", "")
		}, 0
	case pgtype.ByteaOID:
		return bytesCell, 0
	case pgtype.TimestamptzOID:
		return momentCell, 0
	}
	// Dates and times, enums, network addresses, money, strings, intervals and bits.
	if strings.IndexByte("DEINSTV", category) >= 0 {
		return plainCell, 0
	}
	return nil, 0
}

func plainCell(value []byte) (float64, string) { return math.NaN(), string(value) }

func floatCell(bits int) textConverter {
	return func(value []byte) (float64, string) {
		x, _ := strconv.ParseFloat(string(value), bits) // it knows NaN and Infinity too
		return x, ""
	}
}

func numericCell(value []byte) (float64, string) {
	x, _ := strconv.ParseFloat(string(value), 64) // overflow gives ±Inf
	if math.Abs(x) >= largestExact && bytes.IndexByte(value, '.') < 0 {
		return plainCell(value)
	}
	return x, ""
}

func bytesCell(value []byte) (float64, string) {
	content, _ := hex.AppendDecode(nil, bytes.TrimPrefix(value, []byte(`\x`)))
	return plainCell(content)
}

// momentCell gives a time in UTC, whatever zone the server writes it in.
func momentCell(value []byte) (float64, string) {
	for _, zone := range []string{"-07", "-07:00", "-07:00:00"} {
		if moment, err := time.Parse(timestampLayout+zone, string(value)); err == nil {
			return math.NaN(), moment.UTC().Format(timestampLayout)
		}
	}
	return plainCell(value) // infinity, or before the year 1
}
