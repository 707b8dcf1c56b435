// Package docs_test keeps the README and docs/ true.
//
// The blocks of a page that are fenced as sh run in order, as one script in an
// empty directory. Commands that a test cannot run are fenced as console.
package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
)

const root = "../.."

type page struct {
	path string
	// prose is all that is outside the blocks.
	prose  string
	blocks []block
}

// block is fenced code, or a line of indented code, which has no language.
type block struct{ language, code string }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readPage(t *testing.T, path string) page {
	text, err := os.ReadFile(path)
	check(t, err)
	p, fenced := page{path: path}, false
	for line := range strings.Lines(strings.ReplaceAll(string(text), "\r\n", "\n")) {
		switch language, fence := strings.CutPrefix(strings.TrimSpace(line), "```"); {
		case fence:
			if fenced = !fenced; fenced {
				p.blocks = append(p.blocks, block{language: language})
			}
		case fenced:
			p.blocks[len(p.blocks)-1].code += line
		case strings.HasPrefix(line, "    "):
			p.blocks = append(p.blocks, block{code: line})
			fallthrough // it may be the rest of an item in a list
		default:
			p.prose += line
		}
	}
	if fenced {
		t.Errorf("%s: a fence is not closed", path)
	}
	return p
}

// pages lists the Markdown files at the top, in docs and in each reader's folder there.
func pages(t *testing.T) (paths []string) {
	for _, pattern := range []string{"/*.md", "/docs/*.md", "/docs/*/*.md"} {
		found, _ := filepath.Glob(root + pattern)
		if len(found) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		paths = append(paths, found...)
	}
	return paths
}

func forEachPage(t *testing.T, test func(*testing.T, page)) {
	for _, path := range pages(t) {
		t.Run(strings.TrimPrefix(path, root+"/"), func(t *testing.T) {
			t.Parallel()
			test(t, readPage(t, path))
		})
	}
}

func TestTheREADMELinksEveryPage(t *testing.T) {
	index := readPage(t, root+"/README.md").prose
	for _, path := range pages(t) {
		name := strings.TrimPrefix(path, root+"/")
		if strings.HasPrefix(name, "docs/") && !strings.Contains(index, "]("+name) {
			t.Errorf("the README has no link to %s", name)
		}
	}
}

var (
	link    = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	span    = regexp.MustCompile("`[^`\n]*`")
)

// anchors names a page's headings as GitHub does.
func (p page) anchors() (anchors []string) {
	for _, match := range heading.FindAllStringSubmatch(p.prose, -1) {
		anchors = append(anchors, strings.Map(func(r rune) rune {
			switch {
			case r == ' ' || r == '-':
				return '-'
			case r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r):
				return unicode.ToLower(r)
			}
			return -1
		}, match[1]))
	}
	return anchors
}

func TestRelativeLinksResolve(t *testing.T) {
	forEachPage(t, func(t *testing.T, p page) {
		for _, match := range link.FindAllStringSubmatch(span.ReplaceAllString(p.prose, ""), -1) {
			if strings.Contains(match[1], ":") {
				continue
			}
			file, anchor, _ := strings.Cut(match[1], "#")
			target := p.path
			if file != "" {
				target = filepath.Join(filepath.Dir(p.path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("the link to %s: %v", match[1], err)
			} else if anchor != "" && !slices.Contains(readPage(t, target).anchors(), anchor) {
				t.Errorf("the link to %s: there is no such heading", match[1])
			}
		}
	})
}
