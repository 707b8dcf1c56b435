package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/network/pki"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// lineSites are those of testdata/hub-v1. Their least-squares slope is 71/35.
var lineSites = []kedge.Site{
	{Columns: []string{"x", "y"}, Rows: [][]float64{{1, 2}, {2, 5}, {3, 5}}},
	{Columns: []string{"x", "y"}, Rows: [][]float64{{4, 9}, {5, 9}, {6, 13}}},
}

func serve(t *testing.T, hub kedge.Hub) {
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- kedge.Serve(ctx, hub) }()
	t.Cleanup(func() {
		stop()
		wantNoError(t, <-ended)
	})
}

func serveLineSites(t *testing.T, stateDir string) kedge.Client {
	const century = 100 * 365 * 24 * time.Hour
	address := stayingNetwork(t, lineSites, kedge.Agent{}).hub
	serve(t, kedge.Hub{Endpoint: kedge.Endpoint{Listen: address}, Agents: 2, StateDir: stateDir, Keep: century})
	return kedge.Client{Hub: address}
}

func TestAQueueOfFormat1IsTakenUpWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	wantNoError(t, os.CopyFS(dir, os.DirFS("testdata/hub-v1")))
	client := serveLineSites(t, dir)
	jobs, err := client.Jobs(t.Context())
	if err != nil || len(jobs) != 3 {
		t.Fatalf("got %v and %v", jobs, err)
	}
	done, failed, queued := jobs[0], jobs[1], jobs[2]
	// The penalty is on the standardised column, whose variance is 35/12.
	for id, slope := range map[string]float64{done.ID: 71.0 / 35, queued.ID: 71.0/35 - 0.5/math.Sqrt(35.0/12)} {
		result, err := client.Wait(t.Context(), id, kedge.Options{})
		wantNoError(t, err)
		if got := result.(*kedge.Model).Coefficients[0]; math.Abs(got-slope) > 1e-8 {
			t.Errorf("job %s has the slope %v, want %v", id, got, slope)
		}
	}
	var trace strings.Builder
	wantNoError(t, client.Trace(t.Context(), done.ID, &trace))
	if !errors.Is(failed.Err, kedge.ErrBadInput) || !strings.HasPrefix(trace.String(), "round,") || fmt.Sprint(queued.Sites) != "[1 0]" {
		t.Errorf("the jobs are %v, and the first has the trace %q", jobs, &trace)
	}
}

func TestAClientFitsAsFitDoes(t *testing.T) {
	t.Parallel()
	client, job := serveLineSites(t, t.TempDir()), kedge.Job{Lambda: new(0.0), NoIntercept: true}
	var last kedge.Progress
	got, err := client.Fit(t.Context(), job, kedge.Options{Progress: func(p kedge.Progress) { last = p }})
	wantNoError(t, err)
	want, err := kedge.Fit(t.Context(), lineSites, job, kedge.Options{})
	wantNoError(t, err)
	if got.Coefficients[0] != want.Coefficients[0] || last.Stage != "done" || last.Round != want.Rounds {
		t.Errorf("got %v after %+v, want %v", got.Coefficients, last, want.Coefficients)
	}
	for words, job := range map[string]kedge.Job{"not finite": {Step: math.NaN()}, "accepts up to": {Target: strings.Repeat("y", 9<<20)}} {
		if _, err := client.Fit(t.Context(), job, kedge.Options{}); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want bad input that says %q", err, words)
		}
	}
}

func TestTheHubsAPIRefusesPathsAndUnknownOptions(t *testing.T) {
	t.Parallel()
	conn, err := grpc.NewClient(serveLineSites(t, t.TempDir()).Hub, grpc.WithTransportCredentials(insecure.NewCredentials()))
	wantNoError(t, err)
	defer conn.Close()
	for request, words := range map[string]string{
		`{"Job": {"Graph": "graph.txt"}}`: "cannot name a file on the hub",
		`{"Job": {"Novelty": true}}`:      `unknown field "Novelty"`,
		`{"Analysis": "divine"}`:          "divine",
		``:                                "cannot read the job",
	} {
		order := &kedgev1.SubmitJobRequest{Id: "a", Request: []byte(request)}
		_, err := kedgev1.NewHubServiceClient(conn).SubmitJob(t.Context(), order, grpc.WaitForReady(true))
		if status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gives %v", request, err)
		}
	}
}

func TestAWaitingSiteIsOutWhenItsCertificateExpiresAndBackWhenItIsRenewed(t *testing.T) {
	t.Parallel()
	certs := t.TempDir()
	endpointOf := func(who pki.Identity) kedge.Endpoint { return kedge.Endpoint{TLSDir: pki.BundleDir(certs, who)} }
	renew := func(life time.Duration) {
		_, err := pki.Renew(certs, []pki.Identity{pki.Agent("0")}, pki.Validity{From: time.Now().Add(-time.Hour), Until: time.Now().Add(life)})
		wantNoError(t, err)
	}
	wantNoError(t, pki.Init(certs, []string{"0"}, pki.Days(100), "ada"))
	renew(4 * time.Second)
	core, logs := observer.New(zap.WarnLevel)
	address := stayingNetwork(t, lineSites[:1], kedge.Agent{Endpoint: endpointOf(pki.Agent("0")), Logger: zap.New(core)}).hub
	serve(t, kedge.Hub{Endpoint: kedge.Endpoint{Listen: address, TLSDir: endpointOf(pki.Coordinator()).TLSDir}, Agents: 1,
		StateDir: t.TempDir()})
	for deadline := time.Now().Add(time.Minute); logs.FilterMessageSnippet("certificate is mended").Len() == 0; {
		time.Sleep(20 * time.Millisecond)
		if time.Now().After(deadline) {
			t.Fatalf("the site has logged only %v", logs.All())
		}
	}
	client, job := kedge.Client{Hub: address, Endpoint: endpointOf(pki.Analyst("ada"))}, kedge.Job{Lambda: new(0.0)}
	_, err := client.Fit(t.Context(), job, kedge.Options{Patience: 200 * time.Millisecond})
	if !errors.Is(err, kedge.ErrSiteLost) || !strings.Contains(err.Error(), `site 0 has called, but the certificate of agent "0" expired`) {
		t.Errorf("the analyst is told: %v", err)
	}
	renew(time.Hour)
	_, err = client.Fit(t.Context(), job, kedge.Options{})
	wantNoError(t, err)
}
