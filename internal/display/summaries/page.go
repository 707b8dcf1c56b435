package summaries

import (
	"crypto/sha256"
	_ "embed" // for the page's files
	"encoding/base64"
	"html/template"
	"io"
	"strings"
	"sync"

	"github.com/kedge-opt/kedge/internal/display/report"
)

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	styleText string

	page = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageText)) })
)

// WritePage writes one HTML file that has no script and fetches nothing.
func (v *View) WritePage(w io.Writer) error {
	// A browser hashes the style after dropping the CRs of a Windows checkout.
	style := strings.ReplaceAll(report.StyleSheet()+styleText, "\r\n", "\n")
	digest := sha256.Sum256([]byte(style))
	return page().Execute(w, struct {
		*View
		AllFacts    []fact
		Style       template.CSS
		StyleDigest string
	}{v, v.allFacts(), template.CSS(style), base64.StdEncoding.EncodeToString(digest[:])})
}
