// This program stands for a user's own module.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/kedge-opt/kedge"
)

func main() {
	sites := []kedge.Site{{Rows: [][]float64{{1, 3}, {2, 5}}}, {Rows: [][]float64{{3, 7}, {4, 9}}}}
	model, err := kedge.Fit(context.Background(), sites, kedge.Job{Lambda: new(0.0)}, kedge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	prediction, err := model.Predict([]float64{10})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", prediction)
}
