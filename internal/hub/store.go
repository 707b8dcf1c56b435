package hub

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/stored"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	storeFormat = "1"
	storeFile   = "queue.db"
	tracesDir   = "traces"
	// lockPatience covers the time for which a killed process keeps its lock.
	lockPatience = 2 * time.Second
)

// The buckets. All but the first go by a job's id.
var (
	// hubBucket has the format, and the id of the current job.
	hubBucket, formatKey, currentKey = []byte("hub"), []byte("format"), []byte("current")
	// recordBucket has a record, as CBOR.
	recordBucket = []byte("records")
	// orderBucket has the SubmitJobRequest, with its sites and edges settled, until the job is out of the way.
	orderBucket = []byte("orders")
	// endingBucket has the last status and the log, as a WatchJobResponse.
	endingBucket = []byte("endings")
	// resultBucket has the result's JSON.
	resultBucket = []byte("results")

	jobBuckets = [][]byte{recordBucket, orderBucket, endingBucket, resultBucket}
)

// store is the hub's memory on disk: a bbolt file, and beside it each job's trace.
type store struct {
	dir string
	db  *bbolt.DB
}

func openStore(dir string) (*store, error) {
	if err := os.MkdirAll(filepath.Join(dir, tracesDir), 0o700); err != nil {
		return nil, fmt.Errorf("cannot use the state directory: %w", err)
	}
	path := filepath.Join(dir, storeFile)
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockPatience})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fault.Input("%s is in use by another process; stop that one, or give each hub its own --state-dir", path)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the queue %s: %w; if it is damaged, restore it, or move it away to start without jobs",
			path, err)
	}
	s := &store{dir, db}
	if err := cmp.Or(s.checkFormat(), atomicfile.SyncDir(dir)); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// checkFormat writes only to a new file, so that a hub on a full disk still starts and hands out its results.
func (s *store) checkFormat() error {
	format, err := s.get(hubBucket, string(formatKey))
	switch {
	case err != nil || string(format) == storeFormat:
		return err
	case format != nil:
		return fault.Input("the queue %s has format %s, and this kedge reads format %s; upgrade kedge", s.db.Path(), format, storeFormat)
	}
	return s.update(func(t transaction) error {
		for _, name := range append([][]byte{hubBucket}, jobBuckets...) {
			if _, err := t.CreateBucket(name); err != nil {
				return err
			}
		}
		return t.Bucket(hubBucket).Put(formatKey, []byte(storeFormat))
	})
}

func (s *store) close() error { return s.db.Close() }

// get returns nil for what is not there.
func (s *store) get(bucket []byte, key string) (value []byte, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		if b := tx.Bucket(bucket); b != nil {
			value = bytes.Clone(b.Get([]byte(key)))
		}
		return nil
	})
	return value, err
}

func (s *store) current() (string, error) {
	id, err := s.get(hubBucket, string(currentKey))
	return string(id), err
}

// record returns the zero record for an unknown job.
func (s *store) record(id string) (record, error) {
	encoded, err := s.get(recordBucket, id)
	if encoded == nil {
		return record{}, err
	}
	return stored.Decode[record](encoded)
}

// records returns them all, the oldest first.
func (s *store) records() (all []record, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		return tx.Bucket(recordBucket).ForEach(func(_, encoded []byte) error {
			r, err := stored.Decode[record](encoded)
			all = append(all, r)
			return err
		})
	})
	slices.SortFunc(all, func(a, b record) int { return cmp.Compare(a.Submitted, b.Submitted) })
	return all, err
}

func (s *store) read(bucket []byte, id string, into proto.Message) error {
	encoded, err := s.get(bucket, id)
	if err != nil {
		return err
	}
	return proto.Unmarshal(encoded, into)
}

func (s *store) tracePath(id string) string { return filepath.Join(s.dir, tracesDir, id+".csv") }

// checkRoom fails on a full disk, where the queue's file may still have free pages although no job could run.
func (s *store) checkRoom() error {
	const room = 64 << 10
	probe := filepath.Join(s.dir, tracesDir, "room")
	defer os.Remove(probe)
	return os.WriteFile(probe, make([]byte, room), 0o600)
}

// remove forgets jobs. The traces go first: that frees room for the transaction, and no crash leaves one without its job.
func (s *store) remove(ids []string) error {
	for _, id := range ids {
		if err := os.Remove(s.tracePath(id)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return s.update(func(t transaction) (err error) {
		for _, id := range ids {
			for _, bucket := range jobBuckets {
				err = errors.Join(err, t.Bucket(bucket).Delete([]byte(id)))
			}
		}
		return err
	})
}

// transaction changes the store wholly or not at all.
type transaction struct{ *bbolt.Tx }

// update returns nil once the change is on disk.
func (s *store) update(change func(transaction) error) error {
	return s.db.Update(func(tx *bbolt.Tx) error { return change(transaction{tx}) })
}

func (t transaction) putRecord(r record) error {
	encoded, err := stored.Encode(r)
	if err != nil {
		return err
	}
	return t.Bucket(recordBucket).Put([]byte(r.ID), encoded)
}

func (t transaction) putMessage(bucket []byte, id string, message proto.Message) error {
	encoded, err := proto.Marshal(message)
	if err != nil {
		return err
	}
	return t.Bucket(bucket).Put([]byte(id), encoded)
}

func (t transaction) putOrder(r record, order *kedgev1.SubmitJobRequest) error {
	return errors.Join(t.putRecord(r), t.putMessage(orderBucket, r.ID, order))
}

func (t transaction) putEnding(j *job) error {
	return t.putMessage(endingBucket, j.ID, &kedgev1.WatchJobResponse{Status: j.status, Log: j.journal.all()})
}

// putEnded stores a job for which there is nothing more to do.
func (t transaction) putEnded(j *job) error {
	err := errors.Join(t.putRecord(j.record), t.putEnding(j), t.Bucket(orderBucket).Delete([]byte(j.ID)))
	if hub := t.Bucket(hubBucket); err == nil && string(hub.Get(currentKey)) == j.ID {
		return hub.Delete(currentKey)
	}
	return err
}
