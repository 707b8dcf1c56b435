package job

import (
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// checkAsync refuses folds. A path needs all sites to change λ together, which peers that wait for nobody do not.
func checkAsync(j Job) error {
	switch spec := j.TableSpec(); {
	case j.Method != method.Async:
	case j.CrossValidate:
		return fault.Input("--method async cannot cross-validate; give --lambda a value, such as the one that --method %s chooses",
			method.Default)
	case spec.Folds > 0 || spec.SiteFolds || spec.FoldColumn != "":
		return fault.Input("--method async cannot cross-validate; leave out the folds, or use --method %s", method.Default)
	}
	return nil
}
