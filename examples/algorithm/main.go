// Command extra takes an algorithm of its own, in extra.go, from an idea to a figure.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

func main() {
	if err := compare(context.Background()); err != nil {
		log.Fatal(err)
	}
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
