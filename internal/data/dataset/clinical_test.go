package dataset

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestMissingCodesOfStatisticalPackages(t *testing.T) {
	file := textFile(t, "a,b\n.a,1\n#NULL!,2\n.Z,3\n._,4\n.5,5\n", Options{})
	expect(t, file, Number, "a,b|NaN,1|NaN,2|NaN,3|NaN,4|0.5,5")
	expect(t, file, Code, "a,b|.a,1|#NULL!,2|.Z,3|._,4|.5,5")
}

func TestPercentages(t *testing.T) {
	got := expect(t, textFile(t, "ef,b\n0,1\n70%,2\nNA,3\n-2.5 %,4\n", Options{}), Number, "ef,b|0,1|70,2|NaN,3|-2.5,4")
	expectNote(t, got, `"ef" holds percentages`)
	expect(t, textFile(t, "ef;b\n12,5%;1\n70%;2\n", Options{}), Number, "ef,b|12.5,1|70,2")
	expect(t, textFile(t, "ef,b\n70%,1\n0.5,2\n", Options{}), Text, "ef,b|70%,1|0.5,2")
	expectFault(t, textFile(t, "ef,b\n70%,1\n0.5,2\n", Options{}), "line 3", "with and without a per cent sign")
	expectFault(t, textFile(t, "ef,b\n0.5,1\n70%,2\n", Options{}), "line 3", "with and without a per cent sign")
	expectFault(t, textFile(t, "ef,b\n1,1\n%,2\n", Options{}), "text where a number should be")

	got = expect(t, textFile(t, sheetFile(t, sheetXML("ef,b", "@0.7,1"), "0.0%", false), Options{}), Number, "ef,b|0.7,1")
	expectNote(t, got, "stored fractions")
}

func TestValues(t *testing.T) {
	book := textFile(t, sheetFile(t, sheetXML("day,b", "@43735,70%", "@43735.5,5%", "@59,", "@61,word"), "yyyy-mm-dd", false), Options{})
	expect(t, book, Value, "day,b|2019-09-27,70%|2019-09-27 12:00:00,5%|1900-02-28,|1900-03-01,word")
	expect(t, book, Text, "day,b|43735,70%|43735.5,5%|59,|61,word")

	r, err := Only(book, []string{"day", "b"}, func(string) {}).Open()
	check(t, err)
	defer r.Close()
	r.SetKinds([]Kind{Value, Value})
	if !r.Next() || !math.IsNaN(r.Row().Numbers[0]) || r.Row().Numbers[1] != 70 || !r.DayNumbers(0) || r.DayNumbers(1) {
		t.Errorf("got %v, %v", r.Row().Numbers, r.Err())
	}
}

func TestRepeatedNamesMatterOnlyInUse(t *testing.T) {
	const text = "a,Complete?,b,Complete?\n1,x,2,y\n3,x,4,y\n"
	parts := t.TempDir()
	for _, name := range []string{"part-0.csv", "part-1.csv"} {
		check(t, os.WriteFile(filepath.Join(parts, name), []byte(text), 0o600))
	}
	for _, source := range []Source{textFile(t, text, Options{}), File(parts, Options{})} {
		expectFault(t, source, "columns 2 and 4 have the same name")
		r, err := source.Open()
		check(t, err)
		r.SetKinds([]Kind{Number, Skip, Number, Skip})
		if !r.Next() || r.Row().Numbers[2] != 2 {
			t.Errorf("%s: got %v, %v", source.Name(), r.Row().Numbers, r.Err())
		}
		check(t, r.Close())
	}
}

func TestSecondHeaders(t *testing.T) {
	const rows, want = "a,1,2\nb,3,4\na,5,6\n", "site,age,dose|a,1,2|b,3,4|a,5,6"
	for _, more := range []string{
		"Which centre?,Age at entry,Dose given\n",
		",years,mg/m2\n",
		"Centre,Age,Dose\n\"{\"\"ImportId\"\":\"\"Q1\"\"}\",\"{\"\"ImportId\"\":\"\"Q2\"\"}\",\"{\"\"ImportId\"\":\"\"Q3\"\"}\"\n",
	} {
		expectNote(t, expect(t, textFile(t, "site,age,dose\n"+more+rows, Options{}), Text, want), "line 2 as a second header")
	}
	expect(t, textFile(t, "age,trt,dose\nyears,-,mg\n1,0,2\n3,1,4\n5,0,6\n", Options{}), Number, "age,trt,dose|1,0,2|3,1,4|5,0,6")
	book := sheetFile(t, sheetXML("site,age,dose", "Centre,Age at entry,Dose given", "a,1,2", "b,3,4", "a,5,6"), "0", false)
	expect(t, textFile(t, book, Options{}), Text, want)

	for _, data := range []string{"c,unknown,refused", "c,<1,>90", "c,old,", "c,TRUE,FALSE"} {
		file := textFile(t, "site,age,dose\n"+data+"\n"+rows, Options{Header: "yes"})
		expect(t, file, Text, "site,age,dose|"+data+"|a,1,2|b,3,4|a,5,6")
	}
}

func TestMissingValuesOfOneColumn(t *testing.T) {
	file := textFile(t, "id,time,ecog,a=b\n1,9,9.0,x\n2,8,unk,7\n", Options{})
	for _, source := range []Source{file, Only(file, []string{"time", "ecog", "a=b"}, func(string) {})} {
		r, err := source.Open()
		check(t, err)
		r.SetKinds(slices.Repeat([]Kind{Text}, len(r.Columns())))
		r.SetMissing([]string{"ECOG=9", "ecog=unk", "a=b=7", "time=7", "x", "nothing=x"})
		var cells []string
		for r.Next() {
			texts := r.Row().Texts
			cells = append(cells, texts[len(texts)-3:]...)
		}
		if want := []string{"9", "", "", "8", "", ""}; !slices.Equal(cells, want) {
			t.Errorf("got %q, want %q", cells, want)
		}
		if got, want := r.MatchedMissing(), []bool{true, true, true, false, true, false}; !slices.Equal(got, want) {
			t.Errorf("matched %v, want %v", got, want)
		}
		check(t, r.Close())
	}
}

func TestForms(t *testing.T) {
	for form, texts := range map[Form][]string{
		Word:        {"east", "T1", "40-49", "None", "A+"},
		Placeholder: {"Unknown", "UNK", "--", "N.D.", "not done", "#DIV/0!"},
		Bound:       {">90", "<0.05", "< 5 mg/l", "≥1,000", "<=.5", "<LOD", "BLQ", "less than 3"},
		Date:        {"2019-09-27", "27/09/2019", "9/27/19", "27SEP2019", "27-Sep-19", "Sep 27, 2019", "2019-09-27T14:30:00Z"},
		Quantity:    {"70 kg", "$1,200", "5mg/dl", "37.2°C"},
	} {
		for _, text := range texts {
			if got := FormOf(text); got != form {
				t.Errorf("%q has form %d, want %d", text, got, form)
			}
		}
	}
}
