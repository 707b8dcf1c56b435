package policy

import (
	"testing"

	"github.com/kedge-opt/kedge/internal/task/question"
)

func TestAFileMustAllowSummaries(t *testing.T) {
	summary := question.About{Name: "curves", Masked: true, Summary: true}
	if err := (Policy{}).CheckAnswer(summary); err != nil {
		t.Errorf("without a policy: %v", err)
	}
	for text, allowed := range map[string]bool{"": false, "summaries: false": false, "summaries: true": true} {
		p, err := parse([]byte("version: 1\n" + text))
		if err != nil || (p.CheckAnswer(summary) == nil) != allowed {
			t.Errorf("%q: error %v, and the summary got %v", text, err, p.CheckAnswer(summary))
		}
	}
}
