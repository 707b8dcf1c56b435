package command_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/kedge-opt/kedge"
)

const coxBySite = "--sites-by site --loss cox --target time --event ev --lambda 0 "

// enrolled is a row of a generated trial at three sites.
type enrolled struct {
	number, age, trt, ecog, time int
	site                         string
	died                         bool
}

func enrolment() []enrolled {
	random := rand.New(rand.NewPCG(24, 1))
	all := make([]enrolled, 180)
	for i := range all {
		p := enrolled{number: i, site: string(rune('a' + i/2%3)), age: 40 + random.IntN(40), trt: i % 2, ecog: random.IntN(3)}
		death := random.ExpFloat64() * 15 * math.Exp(0.7*float64(p.trt)-0.03*float64(p.age-60))
		end := 5 + 35*random.Float64()
		p.time, p.died = 1+int(min(death, end)), death < end
		all[i] = p
	}
	return all
}

// exportColumns replace those of the plain trial, or are added after them.
type exportColumns map[string]func(enrolled) string

func coded(censored, event string) func(enrolled) string {
	return func(p enrolled) string {
		if p.died {
			return event
		}
		return censored
	}
}

func exportText(changed exportColumns) string {
	cells := exportColumns{
		"site": func(p enrolled) string { return p.site }, "age": func(p enrolled) string { return strconv.Itoa(p.age) },
		"trt": func(p enrolled) string { return strconv.Itoa(p.trt) }, "time": func(p enrolled) string { return strconv.Itoa(p.time) },
		"ev": coded("0", "1"),
	}
	names := []string{"site", "age", "trt", "time", "ev"}
	for name, cell := range changed {
		if cells[name] == nil {
			names = append(names, name)
		}
		cells[name] = cell
	}
	slices.Sort(names[5:])
	lines := []string{strings.Join(names, ",")}
	for _, p := range enrolment() {
		var line []string
		for _, name := range names {
			line = append(line, cells[name](p))
		}
		lines = append(lines, strings.Join(line, ","))
	}
	return strings.Join(lines, "\n") + "\n"
}

func exportFile(t *testing.T, changed exportColumns) string {
	return write(t, "trial.csv", exportText(changed))
}

func (r result) lacks(fragments ...string) result {
	r.t.Helper()
	for _, fragment := range fragments {
		if strings.Contains(r.stderr, fragment) {
			r.t.Errorf("%q is in:\n%s", fragment, r.stderr)
		}
	}
	return r
}

func plainTrial(t *testing.T) []float64 {
	return fit(t, coxBySite, exportFile(t, nil)).converged().Coefficients
}

func TestTheEventIsFoundByItsMeaning(t *testing.T) {
	want := plainTrial(t)
	for _, pair := range [][2]string{{"Living", "Dead"}, {"Unchecked", "Checked"}, {"nein", "ja"}, {"No event", "Event"}} {
		r := fit(t, coxBySite, exportFile(t, exportColumns{"ev": coded(pair[0], pair[1])})).lacks("WARN")
		near(t, r.converged().Coefficients, want, 1e-7)
	}
	unknown := exportFile(t, exportColumns{"ev": coded("home", "gone")})
	fit(t, coxBySite, unknown).converged(`"home" is taken for the event only because`, "--positive")
	near(t, fit(t, coxBySite+"--positive gone", unknown).lacks("WARN").converged().Coefficients, want, 1e-7)
}

func TestPositiveLabels(t *testing.T) {
	want := plainTrial(t)
	causes := exportFile(t, exportColumns{"ev": func(p enrolled) string {
		return coded([]string{"alive", "lost", "moved"}[p.age%3], []string{`"dead, cancer"`, "stroke"}[p.age%2])(p)
	}})
	r := fit(t, coxBySite, causes, "--positive", `"dead, cancer",Stroke`)
	near(t, r.lacks("WARN").converged().Coefficients, want, 1e-7)
	run(t, "predict", r.modelPath, causes).exits(0, "quality on 180 of 180 rows")
	fit(t, coxBySite, causes, "--positive", "stroke,dead, cancer").converged(`"dead" matches no row`, `--positive '"dead, cancer"'`)
	fit(t, coxBySite+"--positive died", causes).refused("has a label that --positive names")
	fit(t, coxBySite+"--positive stroke --negative alive", causes).refused("choose one")
	fit(t, "--positive 1", causes).refused("--loss logistic")

	m := fit(t, "--sites-by site --loss logistic --target ev --features age --lambda 0 --positive stroke", causes).converged()
	if !slices.Equal(m.Input.Labels, []string{"not stroke", "stroke"}) {
		t.Errorf("the classes are %q", m.Input.Labels)
	}
}

func TestACensoringFlagIsNeverGuessed(t *testing.T) {
	const flags = "--sites-by site --loss cox --target time --features age,trt --lambda 0 --event CNSR "
	for reasons := 1; reasons <= 3; reasons += 2 {
		file := exportFile(t, exportColumns{"CNSR": func(p enrolled) string { return coded(strconv.Itoa(1+p.age%reasons), "0")(p) }})
		fit(t, flags, file).lacks("--negative").refused("--positive 0")
		near(t, fit(t, flags+"--positive 0", file).lacks("WARN").converged().Coefficients, plainTrial(t), 1e-7)
		fit(t, flags+"--negative 0", file).converged("usually has 0 for an event")
	}
}

func TestASiteWithAnotherCodingIsNamed(t *testing.T) {
	file := exportFile(t, exportColumns{"ev": func(p enrolled) string {
		if p.site == "b" {
			return coded("1", "2")(p)
		}
		return coded("0", "1")(p)
	}})
	fit(t, coxBySite, file).lacks("--negative").refused(`"2" at site b`)
	for _, flag := range []string{"--negative 0", "--negative 1", "--positive 1", "--positive 1,2"} {
		m := fit(t, coxBySite+flag, file).exits(0).model()
		contains(t, strings.Join(m.Warnings, "\n"), "at site b", "write the labels alike")
	}
}

func TestTimesThatDifferByRoundingAreTied(t *testing.T) {
	file := exportFile(t, exportColumns{"time": func(p enrolled) string {
		entry := float64(10*p.age + p.number%10)
		return fmt.Sprint((entry+float64(p.time))/10 - entry/10)
	}})
	near(t, fit(t, coxBySite, file).converged().Coefficients, plainTrial(t), 1e-7)
}

func ecogOr(gap string) exportColumns {
	return exportColumns{"ecog": func(p enrolled) string {
		if p.number%13 == 0 {
			return gap
		}
		return strconv.Itoa(p.ecog)
	}}
}

func TestCodesForAMissingCell(t *testing.T) {
	const flags = coxBySite + "--missing drop "
	want := fit(t, flags, exportFile(t, ecogOr(""))).converged().Coefficients
	for _, gap := range []string{".a", "#NULL!"} {
		near(t, fit(t, flags, exportFile(t, ecogOr(gap))).converged().Coefficients, want, 1e-12)
	}
	unknown := exportFile(t, ecogOr("Unknown"))
	fit(t, flags, unknown).lacks("--categorical").refused("--missing-values 'ecog=TEXT'")
	near(t, fit(t, flags+"--missing-values ecog=Unknown", unknown).converged().Coefficients, want, 1e-12)

	nines := exportFile(t, ecogOr("9")) // which is also a time
	r := fit(t, flags+"--missing-values ecog=9", nines).lacks("WARN")
	near(t, r.converged().Coefficients, want, 1e-12)
	if r.model().Format < 3 {
		t.Error("an older release would predict from the nines")
	}
	run(t, "predict", r.modelPath, nines).exits(0, "because of a missing cell: 14 of 180")
	_, bare, _ := strings.Cut(read(t, nines), "\n")
	run(t, "predict", "--header", "no", r.modelPath, write(t, "bare.csv", bare)).exits(0, "because of a missing cell: 14 of 180")
	fit(t, flags+"--missing-values ecgo=9,ecog=8", nines).converged(`"ecgo=9" matches no cell`, `"ecog=8" matches no cell`)
}

func TestMeasurementsWithText(t *testing.T) {
	measured := func(format string) string {
		return exportFile(t, exportColumns{"x": func(p enrolled) string { return fmt.Sprintf(format, 30+p.number*7%41) }})
	}
	want := fit(t, coxBySite, measured("%d")).converged().Coefficients
	near(t, fit(t, coxBySite, measured("%d%%")).converged("points").Coefficients, want, 1e-12)
	fit(t, coxBySite, measured("%d kg")).lacks("--categorical").refused("numbers with a unit")

	limited := exportFile(t, ecogOr(">2"))
	fit(t, coxBySite, limited).lacks("--missing", "--categorical", "--drop").refused("beyond a limit", "not missing at random")
	fit(t, "--sites-by site --formula time~log1p(ecog)", limited).lacks("--missing").refused("not missing at random")
	fit(t, coxBySite+"--missing drop --missing-values >2", limited).converged("not missing at random")
}

func TestHeadersOfExports(t *testing.T) {
	want := plainTrial(t)
	complete := func(enrolled) string { return "Complete" }
	repeated := write(t, "r.csv", strings.Replace(exportText(exportColumns{"u": complete, "v": complete}), "u,v", "Complete?,Complete?", 1))
	for _, flags := range []string{"--features age,trt", "--drop Complete?"} {
		near(t, fit(t, coxBySite+flags, repeated).converged().Coefficients, want, 1e-12)
	}
	fit(t, coxBySite, repeated).refused("columns 6 and 7 have the same name")
	fit(t, coxBySite+"--categorical Complete?", repeated).refused("names both column 6 and column 7")

	second := write(t, "s.csv", strings.Replace(exportText(nil), "\n", "\nCentre,Age at entry,Treated?,Days followed,Died?\n", 1))
	near(t, fit(t, coxBySite, second).converged("line 2 as a second header").Coefficients, want, 1e-12)
}

func TestADateIsNoSurvivalTime(t *testing.T) {
	const advice = "Surv(time - start, ev)"
	text := exportFile(t, exportColumns{"time": func(p enrolled) string { return fmt.Sprintf("2020-%02d-%02d", 1+p.time/28, 1+p.time%28) }})
	fit(t, coxBySite, text).refused(advice)

	book := excelize.NewFile()
	defer book.Close()
	check(t, book.SetSheetRow("Sheet1", "A1", &[]string{"site", "trt", "time", "ev"}))
	for i, p := range enrolment() {
		check(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{p.site, p.trt, 43000 + p.time, p.died}))
	}
	asDate, err := book.NewStyle(&excelize.Style{NumFmt: 14})
	check(t, err)
	check(t, book.SetCellStyle("Sheet1", "C2", "C181", asDate))
	path := filepath.Join(t.TempDir(), "trial.xlsx")
	check(t, book.SaveAs(path))
	fit(t, coxBySite, path).refused(advice)
}

func TestACommaInAValueIsExplained(t *testing.T) {
	race := func(p enrolled) string { return []string{`"White, other"`, "Black"}[p.age%2] }
	file := exportFile(t, exportColumns{"race": race, `"dose, mg"`: func(p enrolled) string { return strconv.Itoa(p.ecog) }})
	const flags = coxBySite + "--categorical race"
	fit(t, flags, file, "--reference", "race=White, other").refused(`'"race=White, other"'`)
	fit(t, flags, file, "--drop", "dose, mg").refused(`'"dose, mg"'`)
	m := fit(t, flags, file, "--reference", `"race=White, other"`, "--drop", `"dose, mg"`).converged()
	if !slices.Equal(m.References, []string{"race=White, other"}) {
		t.Errorf("the references are %q", m.References)
	}
}

func predictedValues(t *testing.T, args ...string) (values []float64) {
	lines := strings.Fields(run(t, append([]string{"predict"}, args...)...).exits(0).stdout)
	for _, line := range lines[1:] {
		values = append(values, numbers(t, line)[0])
	}
	return values
}

func TestCoxPredictionsSurviveAFarOrigin(t *testing.T) {
	ordinary := exportFile(t, nil)
	r := fit(t, coxBySite, ordinary)
	want, linear := predictedValues(t, r.modelPath, ordinary), predictedValues(t, "--linear", r.modelPath, ordinary)
	first, beta := enrolment()[0], r.converged().Coefficients
	eta := beta[0]*float64(first.age) + beta[1]*float64(first.trt)
	near(t, []float64{math.Log(want[0]), linear[0]}, []float64{eta, eta}, 1e-12)

	for _, origin := range []int{2019, -2019} {
		file := exportFile(t, exportColumns{"trt": func(p enrolled) string { return strconv.Itoa(origin + p.trt) }})
		r := fit(t, coxBySite+"--standard-errors model", file)
		got := predictedValues(t, r.modelPath, file)
		for i := range got {
			near(t, []float64{got[i] / got[0]}, []float64{want[i] / want[0]}, 1e-5)
		}
		m := r.converged()
		if slices.ContainsFunc(m.Terms(), func(term kedge.Term) bool { return term.Name == "(intercept)" }) {
			t.Error("a Cox model lists an intercept")
		}

		m.Intercept = 0 // as an older release saved it
		check(t, m.Save(r.modelPath))
		run(t, "predict", r.modelPath, file).exits(2, "--linear")
		if linear := predictedValues(t, "--linear", r.modelPath, file); linear[0] == linear[1] {
			t.Error("the linear predictors are not distinct")
		}
	}
}

func TestFilesMayNameTheirSites(t *testing.T) {
	const flags = "--loss cox --target time --event ev --drop site --lambda 0 "
	whole, lines := exportFile(t, nil), strings.SplitAfter(exportText(nil), "\n")
	part := write(t, "part.csv", strings.Join(lines[:41], ""))
	for _, graph := range []string{"ring", write(t, "graph.txt", "lima oslo\n")} {
		m := fit(t, flags+"--ids oslo,lima --graph "+graph, whole, part).converged()
		if !slices.Contains(m.Sites, kedge.SiteSummary{ID: "lima", Rows: 40}) ||
			!slices.Contains(m.Sites, kedge.SiteSummary{ID: "oslo", Rows: 180}) {
			t.Errorf("the sites are %v", m.Sites)
		}
	}
	fit(t, flags+"--ids oslo", whole, part).refused("1 id for 2 files")
	fit(t, flags+"--ids oslo,oslo", whole, part).refused("twice")
	fit(t, flags+"--ids oslo --agents 2", whole).refused("choose one")
}

func TestMatchedPairsAreScoredWhole(t *testing.T) {
	pairs := 0
	for pair := range slices.Chunk(enrolment(), 2) {
		a, b := pair[0], pair[1]
		if a.died && (a.time < b.time || a.time == b.time && !b.died) || b.died && (b.time < a.time || a.time == b.time && !a.died) {
			pairs++
		}
	}
	file := exportFile(t, exportColumns{"pair": func(p enrolled) string { return strconv.Itoa(p.number / 2) }})
	for _, seed := range []string{"1", "2"} {
		r := fit(t, "--sites-by site --loss cox --target time --event ev --strata pair --seed "+seed, file).exits(0)
		contains(t, r.stdout, fmt.Sprintf("from %d comparable pairs", pairs))
	}
}

func TestUnitsOfTimesExposuresAndWeightsAreCompared(t *testing.T) {
	const counts = "--sites-by site --loss poisson --target ev --features age,trt --lambda 0 "
	for _, c := range []struct{ flags, column string }{
		{coxBySite + "--features age,trt", "time"}, {coxBySite + "--features age,trt --method newton", "time"},
		{counts + "--exposure time", "time"}, {counts + "--offset log", "log"}, {counts + "--weights time", "time"},
	} {
		for factor, want := range map[float64]string{1: "", 365.25: "larger", 1 / 365.25: "smaller"} {
			time := func(p enrolled) float64 {
				if p.site == "b" {
					return factor * float64(p.time)
				}
				return float64(p.time)
			}
			file := exportFile(t, exportColumns{
				"time": func(p enrolled) string { return fmt.Sprint(time(p)) },
				"log":  func(p enrolled) string { return fmt.Sprint(math.Log(time(p))) },
			})
			if r := fit(t, c.flags, file); want == "" {
				r.lacks("check its units").converged()
			} else {
				r.converged(fmt.Sprintf("column %q is far %s at site b ", c.column, want))
			}
		}
	}
}
