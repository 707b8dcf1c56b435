// Command extra takes an algorithm of its own, in extra.go, from an idea to a figure, and then onto a network of processes.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

func main() {
	if err := run(context.Background(), os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, args []string) error {
	switch {
	case len(args) == 0:
		return compare(ctx)
	case len(args) == 2 && args[0] == "lead":
		return lead(ctx, args[1])
	case len(args) == 3 && args[0] == "serve":
		return serve(ctx, args[1], args[2])
	}
	return errors.New("usage: extra | extra lead HOST:PORT | extra serve HOST:PORT ID")
}

// compare runs the algorithm beside built-in methods, on links that lose a fifth of the messages.
func compare(ctx context.Context) error {
	curves, err := kedge.Compare(ctx, allCosts(), kedge.Comparison{
		Problem:    problem,
		Methods:    []string{"auto", "async", "nids"},
		Algorithms: []peer.Algorithm{extra},
		Tune:       true,
		LinkLoss:   0.2,
		Out:        "figures",
	})
	for _, c := range curves {
		fmt.Printf("%-9s %5d rounds %5d ticks\n", c.Method, c.Rounds, c.Ticks)
	}
	return err
}
