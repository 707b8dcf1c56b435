package browser

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/display/report"
)

// trial has a column in large units, whose coefficient is the smallest and whose effect is the largest.
func trial() (sites []kedge.Site) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 4 {
		site := kedge.Site{Columns: []string{"arm", "platelets", markupName, "noise", "died"}}
		for range 400 {
			arm, platelets, marker := float64(1+random.IntN(3)), 250+60*random.NormFloat64(), random.NormFloat64()
			risk := 1 / (1 + math.Exp(0.4*arm+0.02*(platelets-250)-0.5*marker))
			site.Rows = append(site.Rows, []float64{arm, platelets, marker, random.NormFloat64(), math.Floor(risk + random.Float64())})
		}
		sites = append(sites, site)
	}
	return sites
}

func reportOn(t *testing.T, job kedge.Job) *tab { return reportOf(t, trial(), job) }

func reportOf(t *testing.T, sites []kedge.Site, job kedge.Job) *tab {
	t.Helper()
	r := report.NewRecorder()
	r.Describe(report.Origin{Date: "2030-01-02 03:04 UTC", Version: "v1.2.3", Command: "kedge fit " + markupName})
	model, err := kedge.Fit(t.Context(), sites, job, kedge.Options{Progress: r.Observe})
	if err != nil {
		t.Fatal(err)
	}
	r.Finish(model, nil)
	return openReport(t, r)
}

func TestAStudyLeadsWithItsResult(t *testing.T) {
	b := reportOn(t, kedge.Job{
		Loss: "logistic", Method: "newton", Categorical: []string{"arm"}, FoldsBySite: true, Refit: true, StandardErrors: "robust",
	})
	b.expect("main section", "Result", "Odds ratio", "95% interval", "arm=1reference", "< 0.001", "Robust", "ignore the selection",
		"the positive class is died = 1", "2030-01-02", "v1.2.3", "kedge fit "+markupName)
	b.expect("#origin", "Disclosed to the coordinator", "by subtraction", "Disclosed to the sites", "only masked numbers")
	b.expect("#quality", "AUC0.")
	b.expect("#site-quality", "Site left out")
	b.expect("#coefficients tr", "platelets")
	b.expectHidden("#beta-panel")
	if points, sites, injected := b.count("#calibration circle"), b.count("#site-quality tbody tr"), b.count("#injected"); points != 10 || sites != 4 || injected > 0 {
		t.Errorf("%d points of calibration, %d sites and %d injected elements", points, sites, injected)
	}
	// The third arm protects and the marker harms, so their intervals lie either side of the line at 1.
	sides := evaluate[[]float64](b, `[...document.querySelectorAll("#terms .interval")].map(line =>
		line.getBoundingClientRect().x - line.previousSibling.getBoundingClientRect().x)`)
	if len(sides) < 4 || sides[1] >= 0 || sides[3] <= 0 {
		t.Errorf("the intervals begin at %v from the line", sides)
	}
	b.inspect("study")
}

func TestAnEmptyModelHasNoEmptyPanels(t *testing.T) {
	b := reportOn(t, kedge.Job{Loss: "logistic", Lambda: new(10.0)})
	b.expect("#result", "0 of 4 coefficients", "(intercept)")
	b.expectHidden("#prediction", "#effects", "#selection", "#curves")
	b.inspect("empty")
}

// cohort has a treatment whose effect differs between the sites, and two long names that differ only at their ends.
func cohort() (sites []kedge.Site) {
	const long = "systolic_blood_pressure_at_the_time_of_randomisation_"
	random := rand.New(rand.NewPCG(5, 6))
	for k := range 6 {
		site := kedge.Site{Columns: []string{"treated", "stage", long + "sitting", long + "standing", "died", "days"}}
		for range 60 + 50*k {
			treated, stage, sitting := float64(random.IntN(2)), float64(1+random.IntN(3)), random.NormFloat64()
			days := math.Ceil(300 * random.ExpFloat64() / math.Exp(0.3*stage+0.2*sitting-0.2*float64(k)*treated))
			site.Rows = append(site.Rows, []float64{treated, stage, sitting, random.NormFloat64(), float64(min(1, random.IntN(4))), days})
		}
		sites = append(sites, site)
	}
	return sites
}

func TestACoxReportShowsItsChecksAndCutsNoWord(t *testing.T) {
	b := reportOf(t, cohort(), kedge.Job{
		Loss: "cox", Event: "died", Method: "newton", Categorical: []string{"stage"}, Lambda: new(0.0), StandardErrors: "model",
		CheckHazards: true, Heterogeneity: "treated", RiskAt: []float64{90},
	})
	b.expect("#verdict", "Cox model, stratified by site")
	b.expect("#origin", "events in 1110 rows", "log partial likelihood", "% by 90", "its baseline hazard", "its own estimate of treated")
	b.expect("#joint-tests", "stage")
	b.expect("#hazard-checks", "(global)")
	b.expect("#heterogeneity-panel", "treated at each site", "Random effects", "I² = ")
	if lines := b.count("#heterogeneity .interval"); lines != 7 {
		t.Errorf("the forest plot has %d intervals, for 6 sites and their mean", lines)
	}
	for _, s := range screens {
		b.use(s)
		cut := evaluate[int](b, `[...document.querySelectorAll(":is(.terms, .tests, #coefficients) td:first-child")]
			.filter(cell => cell.scrollWidth > cell.clientWidth).length`)
		pieces := evaluate[int](b, `{
			const text = [...document.querySelectorAll("#origin dt")].find(dt => dt.textContent.endsWith("coordinator")).firstChild;
			const word = new Range();
			word.setStart(text, text.length - "coordinator".length);
			word.setEnd(text, text.length);
			word.getClientRects().length }`)
		if cut > 0 || pieces != 1 {
			t.Errorf("%s: %d names are cut, and \"coordinator\" is in %d pieces", s.name, cut, pieces)
		}
	}
	b.inspect("cox")
}

func TestDifferencesBetweenSitesGetAForestPlotToo(t *testing.T) {
	b := reportOf(t, cohort(), kedge.Job{Drop: []string{"died"}, Method: "newton", Lambda: new(0.0), Heterogeneity: "treated"})
	b.expectHidden("#tests")
	if lines := b.count("#heterogeneity .interval"); lines != 7 {
		t.Errorf("the forest plot has %d intervals, for 6 sites and their mean", lines)
	}
	b.inspect("differences")
}
