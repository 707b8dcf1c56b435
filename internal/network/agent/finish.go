package agent

import (
	"cmp"
	"context"
	"fmt"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// finishNotice ends a session with the news that the model is written.
type finishNotice struct{ *kedgev1.Finish }

func (finishNotice) Error() string { return errFinished.Error() }

// finish takes that news. It returns errFinished unless the site has a reason to fail.
func (a *agent) finish(ctx context.Context, conn transport.Conn, finish *kedgev1.Finish) error {
	a.endFreeRun() // before the audit adds up what this job has sent
	run := a.archive.runOf(finish)
	known := run != "" && run == a.archive.finishedRun()
	reply := wire.Signal(0, kedgev1.Signal_SIGNAL_FINISHED)
	var err error
	switch {
	case !known:
		err = a.keepModel(run, finish.Model)
		if err := a.archive.finish(run, finish); err != nil {
			a.Log.Warn("cannot record that the run is finished", zap.Error(err))
		}
		a.Log.Info("finished", zap.Int64("rounds", finish.Rounds), zap.Bool("converged", finish.Converged))
	case finish.Repeated || !a.Stay:
		if err = a.recallFinishedRun(ctx); err != nil {
			reply = wire.Trouble(0, err)
		}
	}
	_ = conn.Send(reply)
	if err != nil && a.Stay {
		a.Log.Warn(err.Error())
		return errFinished
	}
	return cmp.Or(err, errFinished)
}

func (a *agent) keepModel(run string, model []byte) error {
	if a.KeepModel == nil {
		return nil
	}
	if len(model) == 0 || !wire.ValidRun(run) {
		a.Log.Warn("the coordinator has sent no model for --models; upgrade kedge there")
		return nil
	}
	if err := a.KeepModel(run, model); err != nil {
		return fmt.Errorf("the coordinator has the model, but this site's copy is not kept: %w", err)
	}
	return nil
}

// recallFinishedRun says that there is nothing to do, unless the data have changed since.
func (a *agent) recallFinishedRun(ctx context.Context) error {
	record := a.archive.record
	if record.Digest != "" {
		defer a.Worker.Close()
		if _, err := a.Worker.Begin(ctx, record.Start); err != nil {
			return err
		}
		if a.Worker.Digest() != record.Digest {
			return fault.Input("%s has changed since this run began, so the finished model is that of the earlier rows; "+
				"to fit again, empty the coordinator's state directory and start it", a.Worker.Name())
		}
	}
	a.Log.Info("this run is already finished, and nothing new was fitted", zap.String("run", record.Run),
		zap.Int64("rounds", record.Finish.Rounds), zap.Bool("converged", record.Finish.Converged))
	return nil
}
