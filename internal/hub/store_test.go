package hub

import (
	"testing"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/stored/storedtest"
)

func TestTheRecordKeepsItsSchema(t *testing.T) { storedtest.CheckSchema[record](t, "record") }

func TestAQueueOfALaterFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	s, err := openStore(dir)
	must(t, err)
	must(t, s.update(func(t transaction) error { return t.Bucket(hubBucket).Put(formatKey, []byte("2")) }))
	must(t, s.close())
	_, err = openStore(dir)
	wantError(t, err, fault.ErrBadInput, "has format 2")
}
