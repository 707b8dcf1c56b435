// Command agent runs one site of a kedge network.
package main

import (
	"github.com/kedge-opt/kedge/internal/cli"
	"github.com/kedge-opt/kedge/internal/command/agent"
)

func main() { cli.Main(agent.New()) }
