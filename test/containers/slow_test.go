//go:build system && linux

package containers

import (
	"crypto/rand"
	"flag"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"
)

var slowNetwork = flag.Bool("slow-network", false, "also try the faults with 1% packet loss and a 50 ms round trip; needs ip, vde_switch and wirefilter")

func TestFaultsOnSlowAndLossyNetwork(t *testing.T) {
	if !*slowNetwork {
		t.Skip("give -slow-network")
	}
	testFaults(t, 500, true)
}

// detour moves a container's address to the tap "near", and bridges the tap "far"
// to its real interface. It also drops one in a hundred of the packets that arrive.
const detour = `
address=$(ip -o -4 address show eth0 | awk '{print $4}')
mac=$(ip -o link show eth0 | sed 's|.*link/ether \([^ ]*\).*|\1|')
ip link set near address "$mac" up
ip link add outside type bridge
ip link set far master outside up
ip link set outside up
ip address flush eth0
ip link set eth0 address "06${mac#??}" master outside
ip address add "$address" dev near
nft 'table inet loss { chain in { type filter hook input priority 0; iifname near numgen random mod 100 0 counter drop; }; }'`

// slowDown delays a container's link by 12.5 ms each way, and so a round trip
// between two containers by 50 ms. It does without netem, which not every kernel has.
func (n *network) slowDown(id string) {
	socket := filepath.Join(scratch, rand.Text()[:8]) // a socket's path must be short
	n.inside(id, "ip tuntap add near mode tap; ip tuntap add far mode tap")
	n.serveInside(id, "vde_switch", "--hub", "--tap", "near", "--sock", socket)
	await(n.t, "the hub", func() bool { found, _ := filepath.Glob(socket + "/ctl"); return len(found) > 0 })
	n.serveInside(id, "wirefilter", "-v", socket+":tap://far", "-d", "12.5")
	n.inside(id, detour)
}

// serveInside keeps a program of the host running in a container's network namespace until the test ends.
func (n *network) serveInside(id string, program ...string) {
	cmd := exec.Command("nsenter", append([]string{"--net", "--target", strconv.Itoa(n.pid(id))}, program...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	_, err := cmd.StdinPipe() // both programs end when their input does
	check(n.t, err)
	check(n.t, cmd.Start())
	n.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
}

var (
	dropCounter = regexp.MustCompile(`counter packets (\d+)`)
	smoothTrip  = regexp.MustCompile(` rtt:(\d+(?:\.\d+)?)/`)
)

// wantSlowLinks asks the kernel what the victim's connections have met.
func (n *network) wantSlowLinks() {
	dropped := 0
	for _, id := range n.containers() {
		count, _ := strconv.Atoi(dropCounter.FindStringSubmatch(n.inside(id, "nft list table inet loss"))[1])
		dropped += count
	}
	var trips []time.Duration
	for _, match := range smoothTrip.FindAllStringSubmatch(n.inside(n.victim, "ss -Htin state established not dst 127.0.0.1"), -1) {
		trip, _ := time.ParseDuration(match[1] + "ms")
		if trips = append(trips, trip); trip < 45*time.Millisecond {
			n.t.Errorf("a link has a round trip of %s", trip)
		}
	}
	if n.t.Logf("%d packets dropped; round trips %v", dropped, trips); dropped == 0 || len(trips) == 0 {
		n.t.Error("the network is not slow and lossy")
	}
}
