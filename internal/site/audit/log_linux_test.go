package audit

import (
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantLines takes what the file must begin with, and the count of whole entries that must follow.
func wantLines(t *testing.T, path, start string, entries int) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	entry := regexp.MustCompile(`(?m)^\{"version":1,"time":"[^"]+","event":"ended","site":"a"\}\n`)
	if entry.ReplaceAllString(string(text), "") != start || len(entry.FindAll(text, -1)) != entries {
		t.Errorf("want %q and %d entries, got\n%s", start, entries, text)
	}
}

var ended = Entry{Event: Ended, Site: "a"}

func TestAFullDiskLeavesOnlyWholeLines(t *testing.T) {
	path := filepath.Join(t.TempDir(), "audit.jsonl")
	log, err := Open(path)
	must(t, err)
	must(t, log.Append(ended))
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 200, Max: usual.Max}))
	err = log.Append(ended, ended)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
	if err == nil {
		t.Fatal("the write was not cut short")
	}
	wantLines(t, path, "", 1)
	must(t, log.Append(ended))
	wantLines(t, path, "", 2)
}

func TestOnlyAHalfEntryIsRemovedAtTheStart(t *testing.T) {
	for left, kept := range map[string]string{
		"{}\n" + `{"version":1,"ti`: "{}\n", `{"ver`: "", `{"version":1}`: `{"version":1}` + "\n", "a note": "a note\n",
	} {
		path := filepath.Join(t.TempDir(), "audit.jsonl")
		must(t, os.WriteFile(path, []byte(left), 0o600))
		log, err := Open(path)
		must(t, err)
		must(t, log.Append(ended))
		wantLines(t, path, kept, 1)
	}
}
