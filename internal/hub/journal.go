package hub

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"sync"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// mostLines bounds the log that is kept of one job.
const mostLines = 200

// journal keeps what the hub has logged about a job, for its analyst.
type journal struct {
	mu    sync.Mutex
	lines []*kedgev1.LogLine
}

func (j *journal) add(line *kedgev1.LogLine) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if n := len(j.lines); n > 0 {
		line.Time = max(line.Time, j.lines[n-1].Time+1)
	}
	// The first lines are about the data, and the last about how the job ended.
	if len(j.lines) >= mostLines {
		j.lines = slices.Delete(j.lines, mostLines/2, mostLines/2+1)
	}
	j.lines = append(j.lines, line)
}

func (j *journal) all() []*kedgev1.LogLine {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.lines)
}

func linesAfter(lines []*kedgev1.LogLine, time int64) []*kedgev1.LogLine {
	return slices.DeleteFunc(lines, func(line *kedgev1.LogLine) bool { return line.Time <= time })
}

// journalCore is the zapcore.Core that writes to a journal.
type journalCore struct {
	journal *journal
	fields  []zapcore.Field
}

// fieldEncoder writes only an entry's fields, since it has no keys for the rest.
var fieldEncoder = zapcore.NewJSONEncoder(zapcore.EncoderConfig{EncodeDuration: zapcore.StringDurationEncoder})

func (c journalCore) Enabled(level zapcore.Level) bool { return level >= zapcore.InfoLevel }
func (c journalCore) Sync() error                      { return nil }

func (c journalCore) With(fields []zapcore.Field) zapcore.Core {
	return journalCore{c.journal, slices.Concat(c.fields, fields)}
}

func (c journalCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c journalCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	encoded, err := fieldEncoder.EncodeEntry(entry, slices.Concat(c.fields, fields))
	if err != nil {
		return err
	}
	defer encoded.Free()
	c.journal.add(&kedgev1.LogLine{
		Time: entry.Time.UnixNano(), Level: entry.Level.String(), Message: strings.ToValidUTF8(entry.Message, "?"),
		Fields: bytes.Clone(bytes.TrimSpace(encoded.Bytes())),
	})
	return nil
}

// replay says a line of a journal again, on the analyst's side.
func replay(log *zap.Logger, line *kedgev1.LogLine) {
	var values map[string]json.RawMessage
	_ = json.Unmarshal(line.Fields, &values) // the message stands without them
	var fields []zap.Field
	for _, key := range slices.Sorted(maps.Keys(values)) {
		fields = append(fields, zap.Reflect(key, values[key]))
	}
	level, _ := zapcore.ParseLevel(line.Level)
	log.Log(min(level, zapcore.ErrorLevel), line.Message, fields...) // a higher level would end the process
}
