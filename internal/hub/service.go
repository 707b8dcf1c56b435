package hub

import (
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// pieceBytes is the size of the pieces in which a file is sent.
const pieceBytes = 64 << 10

// Register adds the hub's service to a listener of package transport.
func (h *Hub) Register(server grpc.ServiceRegistrar) {
	kedgev1.RegisterHubServiceServer(server, service{hub: h})
}

type service struct {
	kedgev1.UnimplementedHubServiceServer
	hub *Hub
}

var errForbidden = errors.New("forbidden")

// callerOf is the one place where a certificate becomes a right.
func callerOf(ctx context.Context) (Caller, error) {
	peer, err := transport.CallerOf(ctx)
	if err != nil || peer == nil {
		return Caller{}, fault.Mark(errForbidden, err)
	}
	if name, isAnalyst := peer.AnalystName(); isAnalyst {
		return Caller{Analyst: name, Certificate: peer.Certificate}, nil
	}
	if peer.Identity == pki.Coordinator() {
		return Caller{Operator: true}, nil
	}
	return Caller{}, fault.Mark(errForbidden, fault.Input(
		"the certificate belongs to %s, and only analysts have jobs; give --tls a bundle from `kedge certs add --analysts NAME`",
		peer.Identity))
}

// serve answers a call in the name of its caller, and gives an error the code of its kind.
func serve(ctx context.Context, answer func(Caller) error) error {
	caller, err := callerOf(ctx)
	if err == nil {
		err = answer(caller)
	}
	if _, coded := status.FromError(err); coded {
		return err
	}
	for _, k := range []struct {
		kind error
		code codes.Code
	}{
		{errForbidden, codes.PermissionDenied}, {errNoSuchJob, codes.NotFound}, {fault.ErrBadInput, codes.InvalidArgument},
		{ErrNoRoom, codes.ResourceExhausted}, {fault.ErrLink, codes.Unavailable},
	} {
		if errors.Is(err, k.kind) {
			return status.Error(k.code, err.Error())
		}
	}
	return status.Error(codes.Unknown, err.Error())
}

func (s service) SubmitJob(ctx context.Context, order *kedgev1.SubmitJobRequest) (response *kedgev1.SubmitJobResponse, err error) {
	err = serve(ctx, func(caller Caller) error {
		response, err = s.hub.Submit(caller, order)
		return err
	})
	return response, err
}

func (s service) CancelJob(ctx context.Context, request *kedgev1.CancelJobRequest) (*kedgev1.CancelJobResponse, error) {
	response := &kedgev1.CancelJobResponse{}
	return response, serve(ctx, func(caller Caller) (err error) {
		response.Job, err = s.hub.Cancel(caller, request.Id)
		return err
	})
}

func (s service) ListJobs(ctx context.Context, _ *kedgev1.ListJobsRequest) (*kedgev1.ListJobsResponse, error) {
	response := &kedgev1.ListJobsResponse{}
	return response, serve(ctx, func(caller Caller) (err error) {
		response.Jobs, err = s.hub.List(caller)
		return err
	})
}

func (s service) WatchJob(request *kedgev1.WatchJobRequest, stream kedgev1.HubService_WatchJobServer) error {
	ctx := stream.Context()
	return serve(ctx, func(caller Caller) error {
		return s.hub.Watch(ctx, caller, request.Id, request.LogAfter, func(snapshot *kedgev1.WatchJobResponse) error {
			if _, err := callerOf(ctx); err != nil { // the analyst may have been revoked since the call began
				return err
			}
			return stream.Send(snapshot)
		})
	})
}

func (s service) FetchJob(request *kedgev1.FetchJobRequest, stream kedgev1.HubService_FetchJobServer) error {
	return serve(stream.Context(), func(caller Caller) error {
		file, err := s.hub.Fetch(caller, request.Id, request.File)
		if err != nil {
			return err
		}
		defer file.Close()
		for {
			piece, err := io.ReadAll(io.LimitReader(file, pieceBytes))
			if err != nil || len(piece) == 0 {
				return err
			}
			if err := stream.Send(&kedgev1.FetchJobResponse{Data: piece}); err != nil {
				return err
			}
		}
	})
}
