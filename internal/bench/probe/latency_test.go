package probe

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

// The clock is simulated, so this counts the trips of whole runs and no arithmetic.
func TestTheHospitalsGetTheirModelSoonerByNewton(t *testing.T) {
	p := Problem{Job: kedge.Job{Loss: "logistic", Negative: "0", Missing: "mean", Graph: "ring"}}
	for _, name := range []string{"cleveland", "hungarian", "switzerland", "va"} {
		p.Sites = append(p.Sites, kedge.Site{File: reference.Path(t, "data/heart_uci/processed."+name+".data")})
	}
	took := map[string]time.Duration{}
	for _, p.Job.Method = range []string{"auto", "newton"} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			model, err := p.Fit(t.Context(), func(c *cluster.Config) { c.Network = wiretap.Memory().Delayed(50 * time.Millisecond) })
			if err != nil {
				t.Fatal(err)
			}
			took[p.Job.Method] = time.Since(began)
			t.Logf("%s: %d rounds and %d tree sums in %v", p.Job.Method, model.Rounds, model.TreeSums, took[p.Job.Method])
			time.Sleep(time.Second) // the last frames are still on their way
		})
	}
	if took["auto"] < 4*took["newton"] {
		t.Errorf("the runs took %v", took)
	}
}
