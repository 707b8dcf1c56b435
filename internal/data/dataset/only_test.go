package dataset

import (
	"strings"
	"testing"
)

func TestOnlyShowsNothingOfTheOtherColumns(t *testing.T) {
	const header = "secret,Dose,hidden,ward\n"
	for text, want := range map[string]struct{ table, err, private string }{
		header + "x,1,y,2\nz,3,,4\n":                 {table: "Dose,ward|1,2|3,4"},
		"A title\n\n" + header + "x,1,y,2\nz,3,,4\n": {table: "Dose,ward|1,2|3,4", private: "skipped"},
		header + "x,1,y,2\nz,3,y,four\n":             {err: `line 3, column 2 ("ward")`},
		header + "x,1,y,2\nz,3,y,4\n\"z,3,y,4\n":     {err: "the site's own log", private: "quot"},
		"secret,secret,dose\nx,y,1\nz,w,2\n":         {table: "dose|1|2"},
		"secret,hidden\nx,1\ny,2\n":                  {err: "none of the columns"},
		"1 1:2 3:4\n0 2:1\n":                         {err: "LIBSVM"},
	} {
		var private, message string
		got, err := read(Only(textFile(t, text, Options{}), []string{"ward", "dose", "absent"}, func(s string) { private += s }), Number)
		if err != nil {
			message = err.Error()
		}
		if shown := got.String() + message; strings.Contains(shown, "secret") || strings.Contains(shown, "hidden") || len(got.notes) > 0 {
			t.Errorf("%q shows %s %v", text, shown, got.notes)
		}
		if want.err == "" && (err != nil || got.String() != want.table) || !strings.Contains(message, want.err) || !strings.Contains(private, want.private) {
			t.Errorf("%q gives %s, %v and keeps %q", text, got, err, private)
		}
	}
}
