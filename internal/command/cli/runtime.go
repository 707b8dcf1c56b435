package cli

import (
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/support/memory"
)

const (
	// Up to these sizes a round is all messages, and a second thread costs more
	// in wake-ups than it saves.
	smallFile    = 1 << 20
	smallNetwork = 64
	// tightHeap is the growth, in per cent, at which a large site collects
	// garbage. Its heap is a few long slices of numbers, so collecting is cheap.
	tightHeap = 25
)

// TuneForAgent fits the Go runtime of a process to its one site. GOMAXPROCS and
// GOGC, where set, are left alone.
func TuneForAgent(file string) {
	if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() && info.Size() <= smallFile {
		useOneThread()
	} else {
		collectEarly()
	}
}

func collectEarly() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(tightHeap)
	}
}

// TuneForFit does the same for a process that holds all sites.
func TuneForFit(sites []kedge.Site) {
	var bytes int64
	for _, site := range sites {
		if info, err := os.Stat(site.File); err == nil {
			bytes += info.Size()
		}
	}
	if bytes > smallFile/2 {
		preferHugePages()
	}
	// On many short rows the garbage of the rounds dwarfs the data. On wide ones, collecting early would only cost a tenth of the time.
	if bytes > smallFile && hasShortLines(sites[0].File) {
		collectEarly()
	}
}

func hasShortLines(path string) bool {
	const sample, short = 1 << 14, 80
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() { // a pipe cannot be read twice
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, sample)
	read, _ := io.ReadFull(file, start)
	return read <= short*strings.Count(string(start[:read]), "\n")
}

var preferHugePages = sync.OnceFunc(memory.PreferHugePages)

// TuneForCoordinator does the same for a coordinator.
func TuneForCoordinator(agents int) {
	if agents <= smallNetwork {
		useOneThread()
	}
}

func useOneThread() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}
