package method

import "github.com/kedge-opt/kedge/internal/node"

// Async names the method whose agents wait for nobody. It is no row of the table,
// because its rounds are done by peers and not on the coordinator's command.
const Async = "async"

// async has what a task needs to pose the problem. Its step is only a scale for costs that have no curvature.
var async = Method{Name: Async, Update: node.PExtra, Weigh: fullMetropolis, Step: balancedStep, NewRule: plain, Exact: true}
