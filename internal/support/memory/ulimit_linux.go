package memory

import (
	"errors"
	"fmt"
	"os"
	"runtime/metrics"
	"syscall"
)

// fromUlimit returns the heap for which `ulimit -d` and `ulimit -v` leave room. Both count what the process has
// mapped, and Go maps more than a gibibyte of addresses before it allocates anything.
func fromUlimit() (uint64, error) {
	var data, space syscall.Rlimit
	err := errors.Join(syscall.Getrlimit(syscall.RLIMIT_DATA, &data), syscall.Getrlimit(syscall.RLIMIT_AS, &space))
	var pages uint64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &pages) // without the figure, the whole limit stands in
	}
	own := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(own)
	mapped := pages * uint64(os.Getpagesize())
	reserved := mapped - min(own[0].Value.Uint64(), mapped)
	// Addresses are never given back, and a long slice may not fit where garbage was.
	const usable = 0.7
	left := uint64(usable * float64(space.Cur-min(reserved, space.Cur)))
	return min(data.Cur, max(left, 1)), err
}
