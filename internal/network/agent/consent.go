package agent

import (
	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// consider records a job, and returns the site's survey if it agrees to it. Every
// epoch comes this way, so a site agrees anew after each recovery and each drop.
func (e *epoch) consider(start *kedgev1.Start) (*kedgev1.Survey, error) {
	first := start.Run != e.run
	if e.run = start.Run; first {
		e.Log.Info("asked to fit", describeJob(start)...)
		if e.Stay {
			e.Worker.Close() // so that the file is read afresh
		}
	}
	if err := e.ledger.asked(start, e.Policy); err != nil {
		return nil, err
	}
	if err := e.Policy.CheckAnalyst(start.Analyst); err != nil {
		return nil, err
	}
	if err := e.archive.join(start); err != nil {
		return nil, err
	}
	if err := e.Policy.CheckNeighbours(e.ID, neighbourIDs(start)); err != nil {
		return nil, err
	}
	survey, err := e.Worker.Begin(e.ctx, start)
	if err != nil {
		return nil, err
	}
	if err := e.archive.checkData(e.Worker); err != nil {
		return nil, err
	}
	if first && len(survey.Findings) == 0 {
		e.Log.Info("taking part", zap.Int64("rows", survey.Rows), zap.String("columns", words.List(audit.ColumnsUsed(start, survey))))
	}
	return survey, e.ledger.described(start, survey)
}

// release comes between an answer and the wire.
func (e *epoch) release(parts *question.Parts) error {
	if err := e.Policy.CheckAnswer(parts.About); err != nil {
		return err
	}
	return e.ledger.answering(parts.About, parts.Numbers())
}

func neighbourIDs(start *kedgev1.Start) []string {
	ids := make([]string, len(start.Neighbours))
	for i, neighbour := range start.Neighbours {
		ids[i] = neighbour.Id
	}
	return ids
}

func describeJob(start *kedgev1.Start) []zap.Field {
	fields := []zap.Field{zap.String("run", start.Run)}
	for _, field := range append(audit.Choices(start), [2]string{"neighbours", words.List(neighbourIDs(start))}) {
		if field[1] != "" {
			fields = append(fields, zap.String(field[0], wire.Printable(field[1])))
		}
	}
	return fields
}
