package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

// lead runs the coordinator. Across machines its endpoint, and each agent's, also needs a TLSDir.
func lead(ctx context.Context, address string) error {
	given := problem
	given.Algorithm = extra
	solution, err := kedge.RunMinimize(ctx, kedge.Endpoint{Listen: address}, given, kedge.Options{Agents: agents})
	if err == nil {
		fmt.Printf("certified after %d rounds: %v\n", solution.Rounds, solution.X)
	}
	return err
}

// serve runs one agent, which knows only its own readings.
func serve(ctx context.Context, coordinator, id string) error {
	index, err := strconv.Atoi(id)
	if err != nil {
		return fmt.Errorf("the id must be a number from 0 to %d: %w", agents-1, err)
	}
	return kedge.RunAgent(ctx, kedge.Agent{
		ID:          id,
		Cost:        new(costOf(index)),
		Algorithms:  []peer.Algorithm{extra},
		Coordinator: coordinator,
		Endpoint:    kedge.Endpoint{Listen: "127.0.0.1:0"},
	})
}
