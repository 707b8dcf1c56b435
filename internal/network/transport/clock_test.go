package transport

import (
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/connectivity"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// cable joins real gRPC ends by pipes, so that their timers run on a fake clock.
type cable struct {
	network  *GRPC
	listener *grpcListener
	incoming chan net.Conn
	frozen   chan struct{} // once closed, nothing more gets through
	unplug   func() error
	// up and down carry the bytes from and to the diallers.
	up, down line
}

func onCable(t *testing.T, name string, test func(*testing.T, *cable)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			c := &cable{network: plaintext(t), incoming: make(chan net.Conn), frozen: make(chan struct{})}
			c.unplug = sync.OnceValue(func() error { close(c.incoming); return nil })
			c.listener = c.network.serve(c, nil)
			defer func() {
				if c.listener.Close(); !fired(c.frozen) {
					close(c.frozen)
				}
			}()
			test(t, c)
		})
	})
}

func (c *cable) Addr() net.Addr { return &net.TCPAddr{} }
func (c *cable) Close() error   { return c.unplug() }

func (c *cable) Accept() (net.Conn, error) {
	if conn, ok := <-c.incoming; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (c *cable) plug(t *testing.T) net.Conn {
	near, nearInside := net.Pipe()
	far, farInside := net.Pipe()
	go c.down.carry(nearInside, farInside, c.frozen)
	go c.up.carry(farInside, nearInside, c.frozen)
	t.Cleanup(func() { nearInside.Close(); farInside.Close() })
	c.incoming <- far
	return near
}

// line is one direction of a cable. Its connections share its speed, packet by
// packet, and each has a buffer as large as a kernel's. The zero line is instant.
type line struct {
	bitsPerSecond int
	delay         time.Duration

	mu        sync.Mutex
	busyUntil time.Time
}

const mostPackets = 2048

func (l *line) carry(to, from net.Conn, frozen <-chan struct{}) {
	type packet struct {
		bytes []byte
		due   time.Time
	}
	size := max(1400, l.bitsPerSecond/8000)
	queued, flying := make(chan []byte, mostPackets), make(chan packet, mostPackets)
	go func() {
		defer close(flying)
		for bytes := range queued {
			l.transmit(len(bytes), frozen)
			flying <- packet{bytes, time.Now().Add(l.delay)}
		}
	}()
	go func() {
		for p := range flying {
			wait(time.Until(p.due), frozen)
			if !fired(frozen) {
				_, _ = to.Write(p.bytes)
			}
		}
		if !fired(frozen) {
			to.Close()
		}
	}()
	defer close(queued)
	for buffer := make([]byte, size); ; {
		n, err := from.Read(buffer)
		if err != nil || fired(frozen) {
			return
		}
		queued <- slices.Clone(buffer[:n])
	}
}

func (l *line) transmit(bytes int, frozen <-chan struct{}) {
	if l.bitsPerSecond == 0 {
		return
	}
	l.mu.Lock()
	left := max(0, time.Until(l.busyUntil)) + time.Duration(8*bytes)*time.Second/time.Duration(l.bitsPerSecond)
	l.busyUntil = time.Now().Add(left)
	l.mu.Unlock()
	wait(left, frozen)
}

func wait(d time.Duration, stop <-chan struct{}) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-stop:
		}
	}
}

func (c *cable) client(t *testing.T) *client {
	client, err := c.network.newClient(t.Context(), c.plug(t), "")
	must(t, err)
	t.Cleanup(client.close)
	return client
}

func (c *cable) link(t *testing.T) (dialled, accepted Conn) {
	dialled, err := openLink(t.Context(), c.client(t), pki.Coordinator())
	must(t, err)
	accepted = accept(t, c.listener)
	synctest.Wait()
	return dialled, accepted
}

// wantWithin measures on the fake clock.
func wantWithin(t *testing.T, bound time.Duration, wait func()) {
	t.Helper()
	start := time.Now()
	wait()
	if took := time.Since(start); took > bound {
		t.Errorf("it took %v, want at most %v", took, bound)
	}
}

func TestKeepalive(t *testing.T) {
	onCable(t, "a quiet link lasts", func(t *testing.T, c *cable) {
		dialled, accepted := c.link(t)
		time.Sleep(time.Hour)
		closeDeliversWhatWasSent(t, dialled, accepted)
	})
	for name, wait := range map[string]func(Conn) <-chan error{"receiving": receiving, "sending": flood} {
		onCable(t, "a frozen peer is found while "+name, func(t *testing.T, c *cable) {
			dialled, accepted := c.link(t)
			close(c.frozen)
			wantWithin(t, Silence, func() {
				for _, failed := range []<-chan error{wait(dialled), wait(accepted)} {
					wantError(t, <-failed, fault.ErrLink)
				}
			})
		})
	}
}

func TestCloseWaitsOnlyForASilentPeer(t *testing.T) {
	for name, bound := range map[string]time.Duration{"alive": 0, "frozen": linger} {
		for _, end := range []string{"dialler", "connection", "listener"} {
			onCable(t, name+"/"+end, func(t *testing.T, c *cable) {
				dialled, accepted := c.link(t)
				if name == "frozen" {
					close(c.frozen)
				}
				for _, conn := range []Conn{dialled, accepted} { // Neither end reads.
					must(t, conn.Send(&kedgev1.Frame{}))
				}
				wantWithin(t, bound, map[string]func(){"dialler": dialled.Close, "connection": accepted.Close, "listener": c.listener.Close}[end])
			})
		}
	}
}

func TestIdlersAreDropped(t *testing.T) {
	onCable(t, "before the handshake", func(t *testing.T, c *cable) {
		wantWithin(t, defaultLimits.handshake, func() { _, _ = io.Copy(io.Discard, c.plug(t)) })
	})
	onCable(t, "after the handshake", func(t *testing.T, c *cable) {
		client := c.client(t)
		client.Connect()
		synctest.Wait()
		if state := client.GetState(); state != connectivity.Ready {
			t.Fatalf("the connection is %v", state)
		}
		time.Sleep(defaultLimits.idle + linger)
		if state := client.GetState(); state == connectivity.Ready {
			t.Error("the connection is still open")
		}
	})
}

func TestDialEndsWithItsContext(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()
	for _, p := range []pair{plaintextPair(t), tlsPair(t)} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		_, err := p.agent.DialCoordinator(ctx, silent.Addr().String())
		cancel()
		wantError(t, err, fault.ErrLink, silent.Addr().String())
	}
}

func TestMemoryBlocksOnlyOnTheFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener, dialled, accepted := memoryPair(t).link(t)
		sending, waiting := flood(dialled), receiving(dialled)
		time.Sleep(time.Hour) // It would never pass if either were blocked on a mutex.
		if queued := len(accepted.(*memoryConn).inbox); queued < 64 {
			t.Errorf("Send blocked after %d frames", queued)
		}
		listener.Close()
		wantError(t, <-sending, errHungUp)
		wantError(t, <-waiting, errHungUp)
	})
}

func TestCloseUnblocksASendThatHasFilledTheWindow(t *testing.T) {
	for i, end := range []string{"dialler", "listener"} {
		onCable(t, end, func(t *testing.T, c *cable) {
			dialled, accepted := c.link(t)
			conn := []Conn{dialled, accepted}[i]
			failed := flood(conn)
			synctest.Wait()
			wantWithin(t, 0, func() {
				conn.Close()
				wantError(t, <-failed, errClosed)
			})
		})
	}
}
