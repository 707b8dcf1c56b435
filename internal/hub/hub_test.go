package hub

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kedge-opt/kedge/internal/network/checkpoint/checkpointtest"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

type order = kedgev1.SubmitJobRequest

// footprint is what a process holds. Off Linux it counts no descriptors.
type footprint struct{ heap, goroutines, descriptors int }

func footprintNow() footprint {
	time.Sleep(time.Minute)
	synctest.Wait()
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	descriptors, _ := os.ReadDir("/proc/self/fd")
	return footprint{int(stats.HeapAlloc), runtime.NumGoroutine(), len(descriptors)}
}

func TestTenAnalystsTakeTurnsAndAThousandJobsLeaveNothingBehind(t *testing.T) {
	const analysts = 10
	each := 100
	if testing.Short() {
		each = 10
	}
	withHub(t, quickDir(t), func(t *testing.T, b *bench) {
		var turns []string
		b.Planner = tinyPlanner{starting: func(request string) { turns = append(turns, request) }}
		b.start()
		// Each analyst submits all their jobs before the next does, so that an order by arrival would starve the last.
		flood := func(each int) {
			var ids []string
			for k := range analysts * each {
				name := fmt.Sprint(k / each)
				ids = append(ids, b.submit(Caller{Analyst: name}, &order{Request: []byte(name), Sites: []string{"a", "b"}}).Job.Id)
			}
			defer b.startSite("a")()
			defer b.startSite("b")()
			for _, id := range ids {
				b.wantEnd(id, Done, 0, "")
			}
		}
		flood(5)
		before := footprintNow()
		turns = turns[:0]
		flood(each)
		for round := range slices.Chunk(turns, analysts) {
			if len(slices.Compact(slices.Sorted(slices.Values(round)))) != analysts {
				t.Fatalf("ten jobs in a row were those of %v", round)
			}
		}
		if len(turns) != analysts*each {
			t.Errorf("%d jobs have started", len(turns))
		}
		turns = nil
		// One job that is kept would take several times as much.
		const perJob = 200
		after := footprintNow()
		t.Logf("%+v, and then %+v", before, after)
		if after.heap > before.heap+1000*perJob || after.goroutines > before.goroutines || after.descriptors > before.descriptors {
			t.Errorf("the hub has grown from %+v to %+v", before, after)
		}
	})
}

func TestAnAbsentSiteIsNamedAtOnceAndHoldsNobodyElseUp(t *testing.T) {
	withHub(t, quickDir(t), func(t *testing.T, b *bench) {
		b.start("a", "b")
		attended, detached := b.submit(ada, &order{Attended: true}), b.submit(ada, &order{})
		dropping := b.submit(ada, &order{PatienceNanos: int64(time.Minute), DropLost: true})
		demanding := b.submit(ada, &order{Attended: true, DropLost: true, MinSites: 3})
		if len(attended.Log) != 1 || attended.Log[0].Level != "warn" || !strings.Contains(attended.Log[0].Message, "site c") {
			t.Errorf("the analyst is told %v", attended.Log)
		}
		b.wantEnd(b.submit(ada, &order{Sites: []string{"a", "b"}}).Job.Id, Done, 0, "")
		b.wantEnd(attended.Job.Id, Failed, attendedWait, "has not heard from site c")
		b.wantEnd(demanding.Job.Id, Failed, attendedWait, "--min-sites is 3")
		b.wantEnd(dropping.Job.Id, Done, time.Minute, "")
		if leftOut := b.file(dropping.Job.Id, kedgev1.JobFile_JOB_FILE_RESULT); leftOut != "[c]" {
			t.Errorf("the job has left out %s", leftOut)
		}
		stop := b.startSite("c")
		b.wantEnd(detached.Job.Id, Done, time.Minute, "")
		time.Sleep(time.Second)
		stop()
		synctest.Wait()
		if told := b.submit(ada, &order{Attended: true}).Log; len(told) != 1 {
			t.Errorf("of a site that has just left, the analyst is told %v", told)
		}
		time.Sleep(time.Hour)
		b.wantEnd(b.submit(ada, &order{Attended: true}).Job.Id, Failed, attendedWait, "site c has been away for 1h0m10s")
	})
}

func TestWhatTheHubCannotTakeIsRefusedAtOnce(t *testing.T) {
	withHub(t, quickDir(t), func(t *testing.T, b *bench) {
		for words, faulty := range map[string]*order{
			"accepts up to 8":  {Id: "x", Request: make([]byte, mostOrderBytes)},
			"a job's id":       {Id: "../x"},
			"no graph named":   {Id: "x", Graph: "graph.txt"},
			"only one end":     {Id: "x", Edges: []int32{0, 1, 2}},
			"leaves the graph": {Id: "x", Edges: []int32{0, 3}},
			"is not connected": {Id: "x", Edges: []int32{0, 1}},
			"each site once":   {Id: "x", Sites: []string{"a", "a"}},
		} {
			_, err := b.Submit(ada, faulty)
			wantError(t, err, fault.ErrBadInput, words)
		}
		for k := range b.MaxQueued {
			b.submit(ada, &order{Id: fmt.Sprint(k)})
		}
		_, err := b.Submit(ada, &order{Id: "x"})
		wantError(t, err, ErrNoRoom, "the queue is full")
		_, err = b.Submit(Caller{Analyst: "ben"}, &order{Id: "7"})
		wantError(t, err, fault.ErrBadInput, "is taken")

		b.submit(ada, &order{Id: "7"}) // the same job again
		b.submit(Caller{Analyst: "ben"}, &order{})
		_, err = b.Cancel(ada, "7")
		must(t, err)
		b.submit(ada, &order{})
		if jobs, _ := b.List(ada); len(jobs) != b.MaxQueued+1 {
			t.Errorf("ada has %d jobs", len(jobs))
		}
	})
}

func TestAJobOutlastsABrieflyFullDisk(t *testing.T) {
	withHub(t, quickDir(t), func(_ *testing.T, b *bench) {
		b.start("a", "b", "c")
		for _, c := range []struct {
			full, took   time.Duration
			state, words string
		}{{time.Minute, time.Minute, Done, ""}, {time.Hour, b.Patience, Failed, "the hub's disk is full"}} {
			freed := time.Now().Add(c.full)
			b.disk.SetHook(func(step checkpointtest.Step) error {
				if step.Op == "write" && time.Now().Before(freed) {
					return syscall.ENOSPC
				}
				return nil
			})
			b.wantEnd(b.submit(ada, &order{}).Job.Id, c.state, c.took, c.words)
			time.Sleep(time.Minute)
		}
	})
}

func TestADefectFailsOnlyItsJob(t *testing.T) {
	withHub(t, quickDir(t), func(_ *testing.T, b *bench) {
		b.Planner = tinyPlanner{starting: func(request string) { _ = request[0] }}
		b.start("a", "b", "c")
		b.wantEnd(b.submit(ada, &order{}).Job.Id, Failed, 0, "a defect of kedge")
		b.wantEnd(b.submit(ada, &order{Request: []byte("sound")}).Job.Id, Done, 0, "")
	})
}

func TestAJobIsKeptForTheStatedTime(t *testing.T) {
	withHub(t, quickDir(t), func(t *testing.T, b *bench) {
		b.Keep = 10 * time.Minute
		b.start("a", "b", "c")
		id := b.await(b.submit(ada, &order{}).Job.Id).Id
		time.Sleep(b.Keep - time.Second)
		if b.file(id, kedgev1.JobFile_JOB_FILE_TRACE) == "" {
			t.Error("the trace has gone early")
		}
		time.Sleep(b.Keep / 5)
		_, err := b.Fetch(ada, id, kedgev1.JobFile_JOB_FILE_RESULT)
		wantError(t, err, errNoSuchJob, "keeps for 10m0s")
		for _, bucket := range jobBuckets {
			if left, _ := b.store.get(bucket, id); left != nil {
				t.Errorf("%s still has the job", bucket)
			}
		}
		_, err = os.Stat(b.store.tracePath(id))
		wantError(t, err, os.ErrNotExist, id)
	})
}
