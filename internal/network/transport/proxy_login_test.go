package transport

import (
	"bufio"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func TestAWrongPasswordIsTriedOnceHoweverManyDial(t *testing.T) {
	var logins atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		logins.Add(1)
		w.WriteHeader(http.StatusProxyAuthRequired)
	}))
	defer server.Close()
	url := "nurse:" + password + "@" + server.Listener.Addr().String()
	closed := listen(t, plaintext(t))
	closed.Close()
	given, fromEnvironment := newNetwork(t, Security{Proxy: url}), secured(t, newCertificates(t), pki.Agent(site))
	fromEnvironment.fallback = func(string) string { return url }
	for _, g := range []*GRPC{given, fromEnvironment} {
		logs := logOf(g)
		var dials sync.WaitGroup
		for range 20 {
			dials.Go(func() {
				if _, err := g.DialCoordinator(t.Context(), closed.Address()); err == nil || !strings.Contains(err.Error(), "the password") {
					t.Errorf("got %v", err)
				}
			})
		}
		dials.Wait()
		if count := logins.Swap(0); count != 1 || logs.FilterMessageSnippet("account is not locked").Len() != 1 {
			t.Errorf("%d logins, and the log has %v", count, logs.All())
		}
	}
}

func TestARefusedLoginIsTriedAgainEachHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		login, attempts := newProxyLogin(), 0
		for range 150 {
			_ = login.try(t.Context(), zap.NewNop(), func() error {
				attempts++
				return refusedLogin{io.EOF}
			})
			time.Sleep(time.Minute)
		}
		if attempts != 3 {
			t.Errorf("%d attempts in two and a half hours", attempts)
		}
	})
}

func TestALoginIsSentAsItIsWritten(t *testing.T) {
	for written, want := range map[string]string{
		`CORP\ada:a^b c`: `CORP\ada:a^b c`, `CORP%5Cada:%2F:@é"|`: `CORP\ada:/:@é"|`, "ada@corp.test:a+b": "ada@corp.test:a+b", "ada": "ada:",
	} {
		p, err := parseProxy("http://" + written + "@proxy:3128")
		must(t, err)
		if p.authorization != "Basic "+base64.StdEncoding.EncodeToString([]byte(want)) || p.address != "proxy:3128" {
			t.Errorf("%s gives %+v", written, p)
		}
	}
}

func TestAProxysRepliesAreUnderstood(t *testing.T) {
	const demand = "HTTP/1.1 407 No\r\nProxy-Authenticate: "
	for reply, words := range map[string]string{
		"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 200 OK\r\n\r\n": "",
		demand + "NTLM\r\n\r\n":                                      "offers only NTLM,",
		demand + "Negotiate, ntlm\r\n\r\n":                           "offers only NTLM and Negotiate,",
		demand + "NTLM\r\nProxy-Authenticate: Basic realm=x\r\n\r\n": "check the user and the password",
	} {
		near, far := net.Pipe()
		go func() {
			defer far.Close()
			_, _ = http.ReadRequest(bufio.NewReader(far))
			_, _ = io.WriteString(far, reply)
		}()
		_, err := (&proxy{authorization: "Basic YTpi"}).open(near, "hub.test:443")
		near.Close()
		if words == "" {
			must(t, err)
		} else {
			wantError(t, err, fault.ErrBadInput, words)
		}
	}
}
