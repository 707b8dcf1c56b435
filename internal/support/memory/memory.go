// Package memory lets a job that cannot fit be refused before it starts.
package memory

import (
	"fmt"
	"math"
	"runtime/debug"
	"sync/atomic"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Budget is the memory that the agents of one process share.
type Budget struct {
	limit    int64
	reserved atomic.Int64
}

// NewBudget returns the least of the machine's memory, the container's limit, the process's and GOMEMLIMIT.
func NewBudget() *Budget {
	limit := debug.SetMemoryLimit(-1)
	for _, provider := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem, fromUlimit} {
		if bytes, err := provider(); err == nil && bytes > 0 && bytes < math.MaxInt64 {
			limit = min(limit, int64(bytes))
		}
	}
	return &Budget{limit: limit}
}

// Limit returns the size of the budget in bytes.
func (b *Budget) Limit() int64 { return b.limit }

// Reserved returns the bytes that are claimed.
func (b *Budget) Reserved() int64 { return b.reserved.Load() }

// Reserve claims bytes, or returns them when negative. A claim that fails still counts.
func (b *Budget) Reserve(bytes int64) error {
	if total := b.reserved.Add(bytes); bytes > 0 && total > b.limit {
		return fault.Input("the job needs an estimated %s of memory in this process, and %s is available; "+
			"give --lambda a value rather than cv, use fewer columns or a sparser --graph, or add memory",
			Format(total), Format(b.limit))
	}
	return nil
}

// Format writes a number of bytes for people.
func Format(bytes int64) string {
	size, unit := float64(bytes), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if size < 1024 {
			break
		}
		size, unit = size/1024, larger
	}
	if unit == "B" {
		return fmt.Sprintf("%d B", bytes)
	}
	return fmt.Sprintf("%.1f %s", size, unit)
}
