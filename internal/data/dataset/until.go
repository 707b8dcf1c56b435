package dataset

import "context"

// Until returns src with readers that stop waiting for a database, and fail, once ctx ends.
func Until(ctx context.Context, src Source) Source { return boundedSource{src, ctx} }

type boundedSource struct {
	Source
	ctx context.Context
}

func (b boundedSource) Open() (*Reader, error) {
	r, err := b.Source.Open()
	if err == nil && r.abort != nil {
		r.release = context.AfterFunc(b.ctx, r.abort)
	}
	return r, err
}
