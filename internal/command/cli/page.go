package cli

import (
	"context"
	"net"
	"net/http"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/kedge-opt/kedge/internal/display/metrics"
	"github.com/kedge-opt/kedge/internal/display/report"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	// lastLook keeps the live page's server up for a browser's last poll.
	lastLook      = 1500 * time.Millisecond
	httpTimeout   = 30 * time.Second
	mostHTTPConns = 256
)

// serveRun serves the live page and the metrics of one run.
func serveRun(ctx context.Context, address string, recorder *report.Recorder, log *zap.Logger) (stop func(), err error) {
	mux := http.NewServeMux()
	mux.Handle("/", recorder.Handler())
	mux.Handle("GET /metrics", metrics.Handler(recorder.Latest))
	closePage, err := ServePage(address, mux, log, "the progress and the model")
	return func() {
		if recorder.Watched() {
			backoff.Sleep(ctx, lastLook)
		}
		closePage()
	}, err
}

// ServePage serves the address of --http. shows says what a visitor gets to see.
func ServePage(address string, page http.Handler, log *zap.Logger, shows string) (stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fault.Input("--http: %w; give a free HOST:PORT", err)
	}
	server := &http.Server{Handler: page, ReadTimeout: httpTimeout, WriteTimeout: httpTimeout, IdleTimeout: httpTimeout}
	served := make(chan struct{})
	go func() {
		defer close(served)
		_ = server.Serve(netutil.LimitListener(listener, mostHTTPConns)) // it ends only by Close
	}()
	listening := listener.Addr().(*net.TCPAddr)
	log.Info("the live page is at " + pageURL(listening))
	if !listening.IP.IsLoopback() {
		log.Info("the page has no password: whoever can reach it sees " + shows)
	}
	return func() {
		_ = server.Close()
		<-served
	}, nil
}

// pageURL returns an address that a browser opens, which one that means "every interface" is not.
func pageURL(listening *net.TCPAddr) string {
	opened := *listening
	if opened.IP.IsUnspecified() {
		opened.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + opened.String()
}
