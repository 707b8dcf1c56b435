// Package command assembles the program kedge.
package command

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/bench"
	"github.com/kedge-opt/kedge/internal/command/agent"
	"github.com/kedge-opt/kedge/internal/command/certs"
	"github.com/kedge-opt/kedge/internal/command/coordinator"
	"github.com/kedge-opt/kedge/internal/command/data"
	"github.com/kedge-opt/kedge/internal/command/deploy"
	"github.com/kedge-opt/kedge/internal/command/fit"
	"github.com/kedge-opt/kedge/internal/command/jobs"
	"github.com/kedge-opt/kedge/internal/command/predict"
	"github.com/kedge-opt/kedge/internal/command/serve"
	"github.com/kedge-opt/kedge/internal/command/status"
	"github.com/kedge-opt/kedge/internal/command/study"
)

// New returns the root command.
func New() *cobra.Command {
	root := &cobra.Command{
		Use:   "kedge",
		Short: "Fit sparse linear models across machines that cannot pool their data",
		Example: `  kedge demo
  kedge fit north.csv south.csv west.csv --target outcome
  kedge predict model.json new.csv`,
	}
	addGroup(root, "Models:", fit.NewDemo(), fit.New(), predict.New())
	addGroup(root, "Studies:", study.NewDescribe(), study.NewSurvival(), study.NewValidate())
	addGroup(root, "Across machines:", serve.New(), jobs.New(), coordinator.New(), agent.New(), certs.New(), deploy.New(), status.New())
	addGroup(root, "Data and benchmarks:", data.NewSplit(), data.NewGenerate(), bench.New())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}
