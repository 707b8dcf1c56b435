package dataset

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
)

// The bounds on waiting for a database.
const (
	connectTimeout = 10 * time.Second
	// lockTimeout is for a load that has locked the tables. It is in the server's notation.
	lockTimeout = "1min"
	// prepareTimeout covers all that comes before the query runs.
	prepareTimeout = 90 * time.Second
	// silenceTimeout is the longest wait for a next row. The server sorts them all before it sends the first.
	silenceTimeout = 10 * time.Minute
)

// Postgres returns the Source for the rows of the query in queryFile. Each
// reading has a connection and a read-only snapshot of its own.
func Postgres(url, queryFile string) (Source, error) {
	config, err := parseDatabaseURL(url)
	if err != nil {
		return nil, err
	}
	if queryFile == "" {
		return nil, &Error{Problem: "a database needs a query", Remedy: "write a SELECT statement in a file, and give that as --query"}
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "kedge")
	return &database{config, queryFile}, nil
}

type database struct {
	config    *pgconn.Config
	queryFile string
}

// Name goes to the coordinator with a refusal, so it has neither the user nor the host.
func (d *database) Name() string { return "database " + cmp.Or(d.config.Database, "by default") }

// Open learns the columns. The query itself runs once a row is asked for.
func (d *database) Open() (*Reader, error) {
	query, err := smallfile.Read(d.queryFile, smallfile.Settings)
	if err != nil {
		return nil, &Error{File: d.queryFile, Problem: "the query cannot be read", Value: err.Error(), Remedy: "check --query", cause: err}
	}
	ctx, stop := context.WithCancelCause(context.Background())
	rows := &databaseRows{ctx: ctx, stop: stop, silence: time.AfterFunc(prepareTimeout, func() { stop(errSilence) })}
	s := schema{name: d.Name(), inRows: true, style: numeral.Point, abort: func() { stop(nil) }}
	if err := rows.prepare(d.config, strings.TrimPrefix(string(query), "\uFEFF"), &s); err != nil {
		defer rows.Close()
		return nil, inFile(s.name, rows.explain(err))
	}
	return newReader(s, &typedDecoder{rows: rows}), nil
}

// databaseRows streams a query's result, of which it holds one row.
type databaseRows struct {
	ctx     context.Context
	stop    context.CancelCauseFunc
	silence *time.Timer
	conn    *pgconn.PgConn

	query      string
	converters []textConverter
	// result is nil before the first row.
	result *pgconn.ResultReader
	ended  bool
	row    typedRow
}

// The settings fix how values are written, and change nothing that a query computes.
const beginSnapshot = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; " +
	"SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex; " +
	"SELECT set_config('lock_timeout', '" + lockTimeout + "', true) WHERE current_setting('lock_timeout') = '0'"

func (d *databaseRows) prepare(config *pgconn.Config, query string, s *schema) (err error) {
	if d.conn, err = pgconn.ConnectConfig(d.ctx, config); err != nil {
		return err
	}
	if err := d.conn.Exec(d.ctx, beginSnapshot).Close(); err != nil {
		return err
	}
	// The server refuses to prepare more than one statement, so the query cannot end the transaction.
	statement, err := d.conn.Prepare(d.ctx, "", query, nil)
	if err != nil {
		return err
	}
	if len(statement.Fields) == 0 || len(statement.ParamOIDs) > 0 {
		return &Error{Problem: "the query gives no columns, or takes parameters",
			Remedy: "write one SELECT statement in the file of --query"}
	}
	categories, err := d.categoriesOf(statement.Fields)
	if err != nil {
		return err
	}
	var names []string
	var sortable []int
	for j, field := range statement.Fields {
		convert, floatBytes := databaseCells(field.DataTypeOID, categories[j])
		names, d.converters, s.floatBytes = append(names, field.Name), append(d.converters, convert), append(s.floatBytes, floatBytes)
		if convert != nil {
			sortable = append(sortable, j+1)
		}
	}
	d.query, d.row = inTotalOrder(query, sortable), newTypedRow(len(names))
	if _, err := d.conn.Prepare(d.ctx, "", d.query, nil); err != nil {
		return err
	}
	return s.setColumns(names, len(names))
}

func (d *databaseRows) next() (typedRow, error) {
	if d.result == nil {
		d.silence.Reset(silenceTimeout)
		d.result = d.conn.ExecParams(d.ctx, d.query, nil, nil, nil, nil)
	}
	if !d.result.NextRow() {
		d.ended = true
		if _, err := d.result.Close(); err != nil {
			return typedRow{}, d.explain(err)
		}
		return typedRow{}, io.EOF
	}
	d.silence.Reset(silenceTimeout)
	d.row.line++
	for j, value := range d.result.Values() {
		switch convert := d.converters[j]; {
		case convert == nil:
			d.row.numbers[j], d.row.texts[j] = math.NaN(), nestedCell
		case value == nil:
			d.row.numbers[j], d.row.texts[j] = math.NaN(), ""
		default:
			d.row.numbers[j], d.row.texts[j] = convert(value)
		}
	}
	return d.row, nil
}

// Close ends the connection, and with it the transaction. Rows that were not read are not fetched.
func (d *databaseRows) Close() error {
	d.silence.Stop()
	defer d.stop(nil)
	if d.conn == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), connectTimeout)
	defer cancel()
	if d.result != nil && !d.ended {
		_ = d.conn.CancelRequest(ctx) // otherwise the server notices when it next writes
		d.stop(nil)
		_, _ = d.result.Close()
	}
	_ = d.conn.Close(ctx) // nothing was written, so nothing can be lost
	return nil
}

// ErrUnavailable is the cause of an Error from a database that may well answer later.
var ErrUnavailable = errors.New("the database is unavailable")

var errSilence = errors.New("the server has stopped answering")

// explain puts the server's words where cells go, since they may quote one.
func (d *databaseRows) explain(err error) error {
	if _, own := errors.AsType[*Error](err); own {
		return err
	}
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	if !refused {
		return unavailable(rootCause(cmp.Or(context.Cause(d.ctx), err)).Error())
	}
	fault := &Error{Value: refusal.Message}
	// The classes are those of appendix A of PostgreSQL's manual.
	switch class := refusal.Code[:min(2, len(refusal.Code))]; {
	case class == "08", class == "40", class == "53", class == "57", refusal.Code == "55P03":
		return unavailable(refusal.Message)
	case class == "28":
		fault.Problem = "the server refused the login"
		fault.Remedy = "check the user, the password in PGPASSFILE or PGPASSWORD, and pg_hba.conf"
	case class == "3D":
		fault.Problem, fault.Remedy = "the server has no such database", "check the URL of --data"
	default:
		fault.Problem = "the server refused the query with SQLSTATE " + refusal.Code
		fault.Remedy = "the file of --query must hold one SELECT statement that this user may run, and that writes nothing"
	}
	return fault
}

func unavailable(cause string) *Error {
	return &Error{Problem: "the database is down, busy or out of reach", Value: cause, cause: ErrUnavailable,
		Remedy: "the site's operator should check the server and the URL of --data; then run the job again"}
}

// rootCause leaves out what the driver has said of each address that it tried.
func rootCause(err error) error {
	switch wrapper := err.(type) { //nolint:errorlint // this is the walk that errors.As would do
	case interface{ Unwrap() []error }:
		return rootCause(wrapper.Unwrap()[0])
	case interface{ Unwrap() error }:
		if cause := wrapper.Unwrap(); cause != nil {
			return rootCause(cause)
		}
	}
	return err
}
