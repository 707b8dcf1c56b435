package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
)

//go:embed assets
var assets embed.FS

// A page is the HTML on either side of the run's data, with the content
// security policy that admits its own style and script and nothing else.
type page struct{ head, tail, policy string }

var (
	livePage   = sync.OnceValue(func() page { return assemble("'self'") })
	reportPage = sync.OnceValue(func() page { return assemble("'none'") })
)

// assemble builds a page that may connect to the given source.
func assemble(connect string) page {
	style := join("page.css")
	script := join("types.js", "text.js", "scale.js", "plot.js", "network.js", "progress.js",
		"result.js", "inference.js", "model.js", "main.js")
	policy := fmt.Sprintf("default-src 'none'; style-src %s; script-src %s; connect-src %s; img-src data:; "+
		"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'", digest(style), digest(script), connect)
	fill := strings.NewReplacer("{{policy}}", policy, "{{style}}", style, "{{script}}", script)
	head, tail, _ := strings.Cut(join("page.html"), "{{data}}")
	return page{fill.Replace(head), fill.Replace(tail), policy}
}

func join(names ...string) string {
	var all strings.Builder
	for _, name := range names {
		text, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic(err)
		}
		all.Write(text)
	}
	// A browser hashes the text after dropping the CRs of a Windows checkout.
	return strings.ReplaceAll(all.String(), "\r\n", "\n")
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// WriteReport writes the run so far as one HTML file that fetches nothing.
func (r *Recorder) WriteReport(w io.Writer) error {
	// Marshal escapes < and >, so no name can close the element that holds the data.
	data, err := json.Marshal(r.view())
	if err != nil {
		return fmt.Errorf("encoding the report: %w", err)
	}
	p := reportPage()
	_, err = io.WriteString(w, p.head+string(data)+p.tail)
	return err
}

// Handler serves the live page at / and its data at /run.json, to GET and HEAD only.
func (r *Recorder) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		p := livePage()
		setHeaders(w, "text/html; charset=utf-8")
		_, _ = io.WriteString(w, p.head+"null"+p.tail) // a reader that has left is no fault of the run
	})
	mux.HandleFunc("GET /run.json", func(w http.ResponseWriter, _ *http.Request) {
		r.notePoll()
		setHeaders(w, "application/json")
		_ = json.NewEncoder(w).Encode(r.view())
	})
	return mux
}

func setHeaders(w http.ResponseWriter, contentType string) {
	h := w.Header()
	h.Set("Content-Type", contentType)
	h.Set("Content-Security-Policy", livePage().policy+"; frame-ancestors 'none'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
}
