// Command kedge fits sparse linear models across sites that cannot pool their data.
package main

import (
	"github.com/kedge-opt/kedge/internal/cli"
	"github.com/kedge-opt/kedge/internal/command"
)

func main() { cli.Main(command.New()) }
