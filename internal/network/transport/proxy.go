package transport

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/http/httpproxy"
)

const (
	// directHeadStart is how long a direct dial may go unanswered before the environment's proxy is tried too.
	directHeadStart = time.Second
	mostReplyBytes  = 64 << 10
)

// proxy is an HTTP CONNECT proxy. No error quotes its URL or the text of its
// replies, since either may hold the password.
type proxy struct {
	address string
	secure  bool
	// authorization is the value of that header, or empty.
	authorization string
}

// CheckProxy fails unless text is the URL of a proxy.
func CheckProxy(text string) error {
	_, err := parseProxy(text)
	return err
}

var errMalformedProxy = errors.New("write it as http://HOST:PORT or http://USER:PASSWORD@HOST:PORT, " +
	"with any / ? # or % in the password as %2F %3F %23 or %25")

func parseProxy(text string) (*proxy, error) {
	scheme, rest, found := strings.Cut(text, "://")
	if !found {
		scheme, rest = "http", text
	}
	// The login is cut off first, since a URL would not allow the \ of CORP\name, a ^ or a space.
	at := strings.LastIndexByte(rest, '@')
	u, err := url.Parse(scheme + "://" + rest[at+1:])
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return nil, errMalformedProxy
	}
	port, known := map[string]string{"http": "80", "https": "443"}[u.Scheme]
	p := &proxy{address: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)), secure: u.Scheme == "https"}
	if !known || checkAddress(p.address) != nil {
		return nil, errMalformedProxy
	}
	if at >= 0 {
		p.authorization, err = basicLogin(rest[:at])
	}
	return p, err
}

// basicLogin turns USER:PASSWORD into the value of a header.
func basicLogin(written string) (string, error) {
	if !strings.Contains(written, ":") {
		written += ":"
	}
	login, err := url.PathUnescape(written)
	// Other programs that read HTTPS_PROXY end the host at any of these.
	if err != nil || strings.ContainsAny(written, "/?#") {
		return "", errMalformedProxy
	}
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(login)), nil
}

// environmentProxy returns the function that gives HTTPS_PROXY for an address,
// and nothing for loopback and for what NO_PROXY lists.
func environmentProxy() func(address string) string {
	config := httpproxy.FromEnvironment()
	// The library only decides whether there is a proxy. It would misread a malformed URL, and quote it.
	applies := (&httpproxy.Config{HTTPSProxy: "http://proxy", NoProxy: config.NoProxy}).ProxyFunc()
	return func(address string) string {
		if u, _ := applies(&url.URL{Scheme: "https", Host: address}); u == nil {
			return ""
		}
		return config.HTTPSProxy
	}
}

// connect goes through the proxy that was given. Without one it goes directly,
// and if that fails, through the environment's.
func (g *GRPC) connect(ctx context.Context, address string) (*client, error) {
	if err := checkAddress(address); err != nil {
		return nil, err
	}
	fallback := g.fallback(address)
	if g.proxy != nil || fallback == "" || g.loopbackOnly {
		return g.connectBy(ctx, g.proxy, address)
	}
	const direct, proxied = 0, 1
	first := direct
	if _, needed := g.needsProxy.Load(address); needed {
		first = proxied
	}
	c, winner, failures := firstOf(ctx, 2, directHeadStart, func(ctx context.Context, i int) (*client, error) {
		if i^first == direct {
			return g.connectBy(ctx, nil, address)
		}
		p, err := parseProxy(fallback)
		if err != nil {
			return nil, err
		}
		return g.connectBy(ctx, p, address)
	}, (*client).close)
	switch {
	case winner < 0: // A variable that was set for other programs is no reason to stop trying.
		return nil, fmt.Errorf("%w; and by HTTPS_PROXY: %s", failures[direct^first], failures[proxied^first].Error())
	case winner^first == proxied:
		g.needsProxy.Store(address, true)
	default:
		g.needsProxy.Delete(address)
	}
	return c, nil
}

// dialThrough returns a connection to address that the proxy carries.
func (g *GRPC) dialThrough(ctx context.Context, p *proxy, address string) (net.Conn, error) {
	// The proxy resolves the name, so plaintext may go only to one that is sure to be loopback.
	if host, _, _ := net.SplitHostPort(address); host != "localhost" {
		ip, _ := netip.ParseAddr(host)
		if err := g.permit(ip); err != nil {
			return nil, err
		}
	}
	var carried net.Conn
	err := g.login.try(ctx, g.log, func() error {
		socket, err := g.dialTCP(ctx, p.address)
		if err != nil {
			return err
		}
		keep := context.AfterFunc(ctx, func() { socket.Close() })
		carried, err = p.open(TuneSocket(socket), address)
		if !keep() {
			err = errNoAnswer(ctx)
		}
		if err != nil {
			socket.Close()
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("the proxy %s: %w", p.address, err)
	}
	return carried, nil
}

func (p *proxy) open(socket net.Conn, address string) (net.Conn, error) {
	stream := socket
	if p.secure {
		host, _, _ := net.SplitHostPort(p.address)
		stream = tls.Client(socket, &tls.Config{ServerName: host})
	}
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{"User-Agent": {"kedge"}}}
	if p.authorization != "" {
		request.Header.Set("Proxy-Authorization", p.authorization)
	}
	if err := request.Write(stream); err != nil {
		return nil, withoutAddress(err)
	}
	replies := bufio.NewReader(io.LimitReader(stream, mostReplyBytes))
	reply, err := finalReply(replies, request) //nolint:bodyclose // the body is the connection itself
	if err != nil {
		return nil, errors.New("it hung up, or does not speak HTTP; check its address")
	}
	if reply.StatusCode/100 != 2 {
		return nil, p.refusal(reply)
	}
	early := io.LimitReader(replies, int64(replies.Buffered()))
	return &proxiedConn{stream, socket, io.MultiReader(early, stream)}, nil
}

// finalReply passes over interim replies, such as 100 Continue.
func finalReply(replies *bufio.Reader, request *http.Request) (*http.Response, error) {
	for {
		reply, err := http.ReadResponse(replies, request)
		if err != nil || reply.StatusCode/100 != 1 {
			return reply, err
		}
	}
}

// proxiedConn begins with whatever came right behind the proxy's reply.
type proxiedConn struct {
	net.Conn
	socket net.Conn
	reader io.Reader
}

func (c *proxiedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

// Close does not take leave of an HTTPS proxy, which could block.
func (c *proxiedConn) Close() error { return c.socket.Close() }
