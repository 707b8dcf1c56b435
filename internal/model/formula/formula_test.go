package formula

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// spell writes a factor that keeps all its levels in brackets.
func spell(x *Expansion) string {
	var terms []string
	for _, term := range x.Terms {
		var parts []string
		for k, v := range term.Variables {
			name := x.Variables[v].Name
			if !term.Contrasts[k] {
				name = "[" + name + "]"
			}
			parts = append(parts, name)
		}
		terms = append(terms, strings.Join(parts, ":"))
	}
	return strings.Join(terms, " ")
}

// The terms and their codes are those of R's terms().
func TestTermsExpandAsInR(t *testing.T) {
	for text, want := range map[string]string{
		"a * b": "a b a:b", "b:a + a": "a b:[a]", "a:b": "[a]:[b]", "a * b * c - a:b:c": "a b c a:b a:c b:c",
		"(a + b + c)^2": "a b c a:b a:c b:c", "(a + b):c + c": "c a:[c] b:[c]", "a:b + a:c": "[a]:[b] [a]:c", "a + a + a:a": "a",
		". - q + log(q)": "p r log(q)", ".^2": "p q r p:q p:r q:r", "a * .": "a p q r a:p a:q a:r", "-a + a": "a",
		"a + offset(log(n)) + cluster(id)": "a", "ns(a,df=2):I(b>1) - 1": "[ns(a, df = 2)]:[I(b > 1)]",
	} {
		f, err := Parse("y ~ " + text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if x, err := f.Expand([]string{"p", "q", "r"}); err != nil || spell(x) != want {
			t.Errorf("%s expands to %s (%v), want %s", text, spell(x), err, want)
		}
	}
}

func TestIntercept(t *testing.T) {
	for text, want := range map[string]bool{
		"y ~ a": true, "y ~ a - 1": false, "y ~ 0 + a": false, "y ~ -1 + a": false, "y ~ a - 1 + 1": true, "y ~ a - 0": true,
		"y ~ a - (b - 1)": true, "Surv(t, e) ~ a - 1": true,
	} {
		if f, err := Parse(text); err != nil || f.Intercept != want {
			t.Errorf("%s: intercept is not %v (%v)", text, want, err)
		}
	}
}

func TestRoles(t *testing.T) {
	f, err := Parse("Surv(event = s == 2, `day 0`, to - from) ~ x + strata(a, b) + offset(u) + offset(log(v)) + cluster(id)")
	if err != nil {
		t.Fatal(err)
	}
	want := Roles{"to - from", "s == 2", "day 0", "offset(u) + offset(log(v))", "strata(a, b)", "cluster(id)"}
	if got := f.Roles(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestRefusals(t *testing.T) {
	many := make([]string, 30)
	for k := range many {
		many[k] = fmt.Sprint("x", k)
	}
	for text, want := range map[string]string{
		"a + b": "y ~ age", "~ a": "y ~ age", "y ~ a ~ b": "only between", "y ~ a/b": "nesting", "y ~ a %in% b": "nesting",
		"y ~ a + 2": "inside I()",
		"y ~ a * 1": "inside I()", "y ~ (1 | site)": "random effects", "y ~ a > 1": "inside I()", "y ~ a^b": "whole number",
		"y ~ y + a": "response",
		"y ~ 'a'":   "reads no column", "y ~ -a * b": "no term to multiply", "y ~ a:offset(b)": "only be added", "y ~ a + strata(b)": "Surv",
		"Surv(t) ~ a": "censored", "Surv(t, e, type = 'left') ~ a": "no argument", "cbind(a, b) ~ c": "--counts", "y ~ log(.)": "the dot",
		"relevel(y, 'a') ~ b": "compare instead", "y ~ ns(a, 0)": "whole number", "y ~ ns(a, 3, knots = 1)": "ignores df",
		"y ~ ns(a, 3, intercept = TRUE)": "no argument", "y ~ ns(a, knots = 9, Boundary.knots = c(1, 5))": "outside",
		"y ~ scale(a, 1, 0)": "cannot be 0",
		"y ~ I(scale(a)^2)":  "depends on all rows", "y ~ " + strings.Join(many, " * "): "more than 10000 terms",
		"y ~ (" + strings.Join(many, " + ") + ")^30": "more than 10000 terms",
	} {
		if _, err := Parse(text); !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s: got %v, want %q", text, err, want)
		}
	}
}

func TestAPowerAmongTheTermsIsDoubted(t *testing.T) {
	if f, err := Parse("y ~ age + age^2"); err != nil || len(f.Doubts) != 1 || !strings.Contains(f.Doubts[0], "I(age^2)") {
		t.Errorf("got %+v (%v)", f, err)
	}
}

func FuzzFormula(f *testing.F) {
	for _, seed := range []string{"y ~ (a + b + .)^2 - a:b + 0",
		"Surv(a, b, c == 1) ~ ns(x, knots = c(1, 2)) * scale(z, FALSE) + strata(s)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := Parse(text)
		if err != nil {
			return
		}
		x, err := parsed.Expand([]string{"p", "q r"})
		if err != nil {
			return
		}
		for _, v := range x.Variables {
			if again, err := ParseVariable(v.Name); len(v.Name) < 1000 && (err != nil || again.Name != v.Name) {
				t.Fatalf("the variable %q reads back as %q (%v)", v.Name, again.Name, err)
			}
		}
	})
}
