package expression

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// cells is a row whose columns each have a type and a cell.
type cells map[string]struct {
	typ  Type
	cell string
}

func (r cells) Type(column string) Type          { return r[column].typ }
func (r cells) Text(column string) func() string { return fixed(r[column].cell) }

func (r cells) Number(column string) func() float64 {
	c := r[column]
	if days, ok := ParseDate(c.cell); ok {
		return fixed(days)
	}
	if x, err := strconv.ParseFloat(c.cell, 64); err == nil {
		return fixed(x)
	}
	if c.cell == "" {
		return math.NaN
	}
	return fixed(truth(c.cell == "TRUE"))
}

var patient = cells{
	"age": {Number, "70"}, "zero": {Number, "0"}, "gap": {Number, ""}, "sex": {Text, "F"}, "ward": {Text, ""}, "ill": {Truth, "TRUE"},
	"start": {Date, "2019-12-30"}, "end": {Date, "2020-03-01 12:00:00"}, "seen": {LocalDate, "03/04/2019"}, "zip": {Code, "042"},
	"blood pressure": {Number, "120"},
}

func compiled(text string) (*Function, error) {
	n, err := Parse("--where", text)
	if err != nil {
		return nil, err
	}
	return Compile(n, patient)
}

// The values are R's, with NA as the empty text.
func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		"1 + 2 * 3 - 4 / 8": "6.5", "-2^2": "-4", "2^-1": "0.5", "2^3^2": "512", "10 - 3 - 2": "5", ".5e1": "5", "0.1 + 0.2": "0.3",
		"!age > 80": "TRUE", "TRUE | FALSE & FALSE": "TRUE", "-age %in% c(-70)": "TRUE", "ill + ill": "2", "`blood pressure`/10": "12",
		"gap > 1": "", "gap > 1 & FALSE": "FALSE", "gap > 1 | TRUE": "TRUE", "gap > 1 & TRUE": "", "!gap": "", "gap^0": "1",
		"gap %in% c(1, 2)": "FALSE", "gap %in% c(1, NA)": "TRUE", "ward %in% 'a'": "FALSE", "ward %in% c('a', NA)": "TRUE",
		"ward == 'a'":          "",
		"sex %in% c('M', 'F')": "TRUE", "sex != 'f'": "TRUE", "age == '70'": "TRUE", "zip == '42'": "FALSE", "zip == '042'": "TRUE",
		"is.na(gap)": "TRUE", "is.na(ward)": "TRUE", "is.na(log(-age))": "TRUE", "is.na(age)": "FALSE",
		"log(8, 2)": "3", "log(base = 3, 81)": "4", "log10(1000) >= 3": "TRUE", "log1p(zero)": "0", "sqrt(abs(-9))": "3", "exp(zero)": "1",
		"pmin(age, 80, 65)": "65", "pmax(age, gap)": "", "pmax(gap, age, na.rm = TRUE)": "70", "pmax(log(zero), -5)": "-5",
		"ifelse(zero > 0, log(zero), 1)": "1", "ifelse(gap > 0, 1, 2)": "", "ifelse(age > 1, age, 'young')": "70",
		"ifelse(no = 1, yes = 2, test = ill)": "2", "log(-age) > 1 & zero > 0": "FALSE",
		"end - start": "62.5", "as.Date(end) - start": "62", "start + 2": "2020-01-01", "start < '2020-01-01'": "TRUE",
		"pmin(end, as.Date('2020-01-01')) - start": "2", "as.Date(seen, '%d/%m/%Y')": "2019-04-03",
		"as.Date(seen, format = '%m/%d/%Y')": "2019-03-04", "start %in% c('2019-12-30')": "TRUE",
		"factor(age)": "70", "factor(sex, c('M', 'F'), c('man', 'woman'))": "woman", "factor(age, levels = c(1, 2))": "",
		"cut(age, c(0, 70, Inf))": "(0,70]", "cut(age, c(0, 70, Inf), right = FALSE)": "[70,Inf)", "cut(zero, c(0, 1))": "",
		"cut(zero, c(0, 1, 2), include.lowest = TRUE)": "[0,1]", "cut(age, c(-Inf, 1, Inf))": "(1, Inf]",
		"cut(age, c(0, 12345))": "(0,1.23e+04]", "cut(age, c(69.99, 70.01))": "(69.99,70.01]", "cut(age, c(0, 1, 99), c('a', 'b'))": "b",
	} {
		f, err := compiled(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got, problem := f.Text(); got != want || problem != "" {
			t.Errorf("%s is %q (%s), want %q", text, got, problem, want)
		}
	}
}

func TestAValueOutsideADomainHasItsReason(t *testing.T) {
	for text, want := range map[string]string{
		"log(zero)": "0 has no logarithm", "1 + log(-age)": "a negative number has no logarithm", "sqrt(-age) > 1": "no square root",
		"age/zero": "divided by 0", "zero/zero": "0 is divided by 0", "exp(age^2)": "exp overflows", "(-age)^0.5": "no such power",
		"age * Inf": "is infinite", "ifelse(log(-age) > 0, 1, 2)": "no logarithm", "as.Date(sex)": "not a date",
		"log(gap)": "", "pmax(log(zero), 1) + gap": "", "(log(-age) > 1 & FALSE) * gap": "",
	} {
		f, err := compiled(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if _, got := f.Number(); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s has the problem %q, want %q", text, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"age > ": "character 7: the text ends", "lgo(age)": `character 1: kedge has no function "lgo"; did you mean "log"?`,
		"age<-1": "write < -", "age = 1": "write ==", "ill && ill": "write &", "1 < age < 3": "cannot be chained", "age %% 2": "only %in%",
		"sex == 'F": "never closed", "log(age": "log( is never closed", "blood pressure > 1": "backticks", "5L": "not a decimal number",
		"age %in% 1:3": "c()", "age %in% c(zero)": "fixed value", "sex > 'A'": "order of texts", "sex == 1": "in quotes",
		"sex + 1":   "is text",
		"sex == ''": "is.na", "end - seen": "day-first", "as.Date(seen)": "day-first", "seen > '2019-01-01'": "day-first",
		"start + end": "cannot be added", "log(start)": "is a date", "start > 5": "in quotes", "start > '01/02/2020'": "not read as a date",
		"as.Date(age)": "no date", "as.Date(seen, '%d/%m')": "a format has", "ifelse(ill, factor(sex), 'x')": "numbers of the levels",
		"relevel(factor(age), 2)": "level's place", "cut(age, 3)": "list the breaks", "cut(age, c(1, 1))": "must all differ",
		"cut(age, c(0, 1), lab = 'a')": "no argument", "factor(sex, labels = 'a')": "add levels",
		"log(age, 2, 3)": "no argument in this place",
		"pmin(age)":      "at least two", "log(scale(age))": "depends on all rows", "poly(age, 2)": "ns(x, 3)", "NULL": "word of R",
		"age # note": "no meaning", "factor(age) * 2": "is a factor", `'a\n'`: "may follow", "sex == “F”": "straight quotes",
		strings.Repeat("(", 200) + "1": "within each other", strings.Repeat("1+", MaxLength): "the limit is",
	} {
		if _, err := compiled(text); !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}

func TestAnErrorPointsAtItsPlace(t *testing.T) {
	_, err := compiled("âge > lgo(age)")
	if want := "\n  âge > lgo(age)\n        ^"; err == nil || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("got %v, want it to end in %s", err, want)
	}
}

func TestSpellingIsRs(t *testing.T) {
	for text, want := range map[string]string{
		"I(a/10+b^2*-c)": "I(a/10 + b^2 * -c)", "ns(x,df=3)": "ns(x, df = 3)", "I(x%in%c('a',\"b\"))": `I(x %in% c("a", "b"))`,
		"I(x>100000|!(y<=.0001))": "I(x > 1e+05 | !(y <= 1e-04))", "log(`a b`+`c`+1.50)": "log(`a b` + c + 1.5)",
	} {
		if n, err := Parse("", text); err != nil || n.String() != want {
			t.Errorf("%s is spelt %v (%v), want %s", text, n, err, want)
		}
	}
}

func TestLevelsComeInTheirOrder(t *testing.T) {
	for text, want := range map[string][]string{
		"factor(sex)": {"a", "b", "c"}, "relevel(sex, 'c')": {"c", "a", "b"}, "factor(sex, c('z', 'c', 'b', 'a'))": {"c", "b", "a"},
		"relevel(cut(age, c(1, 2, 3, 4), c('c', 'b', 'a')), ref = 'b')": {"b", "c", "a"},
	} {
		f, err := compiled(text)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := f.Order([]string{"a", "b", "c"}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s orders them %v (%v), want %v", text, got, err, want)
		}
	}
}

func FuzzExpression(f *testing.F) {
	for _, seed := range []string{"ifelse(age > 1 & !ill, log(zero, 2), -2^gap)", "cut(age, c(0, Inf), right = FALSE) %in% c('a', NA)",
		"as.Date(seen, '%d/%m/%Y') - start", "relevel(factor(`blood pressure`, c(1, 2)), \"1\")", "pmin(end, start, na.rm = TRUE)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := Parse("--where", text)
		if err != nil {
			_ = err.Error()
			return
		}
		spelt := n.String()
		if again, err := Parse("--where", spelt); len(spelt) <= MaxLength && (err != nil || again.String() != spelt) {
			t.Fatalf("%q is spelt %q, which reads back as %v (%v)", text, spelt, again, err)
		}
		if function, err := Compile(n, patient); err == nil {
			function.Text()
		}
	})
}

func TestTheQuickReadingOfADayIsTheLibrarys(t *testing.T) {
	for _, year := range []string{"1900", "1969", "2000", "2023", "20x3"} {
		for monthAndDay := range 14 * 33 {
			text := fmt.Sprintf("%s-%02d-%02d", year, monthAndDay/33, monthAndDay%33)
			want, err := time.Parse(time.DateOnly, text)
			if got, ok := ParseDate(text); ok != (err == nil) || ok && got != daysOf(want) {
				t.Errorf("%s is read as %v, %v", text, got, ok)
			}
		}
	}
}
