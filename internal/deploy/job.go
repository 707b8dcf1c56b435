package deploy

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/command/coordinator"
	"github.com/kedge-opt/kedge/internal/command/serve"
	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/graphfile"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
)

const (
	graphFile = "graph.xml"
	startFile = "start.csv"

	mostStartMiB = 32
)

// job is what the coordinator is to do: its flags, and the files that they name.
type job struct {
	command func() *cobra.Command
	flags   []string
	files   map[string][]byte
	// warnings say what the files leave out of those that the inventory names.
	warnings []string
}

// args returns the job's flags for a coordinator that has the files in dir.
func (j job) args(dir string) []string {
	args := slices.Clone(j.flags)
	if j.files[graphFile] != nil {
		args = append(args, "--graph="+dir+"/"+graphFile)
	}
	if j.files[startFile] != nil {
		args = append(args, "--start="+dir+"/"+startFile)
	}
	return args
}

func (inv *inventory) ids() []string {
	ids := make([]string, len(inv.sites))
	for i, s := range inv.sites {
		ids[i] = s.id
	}
	return ids
}

// settleJob completes the inventory's job, and refuses one that the coordinator would.
func (inv *inventory) settleJob(adapt func(*job) error) (job, error) {
	j := job{command: coordinator.New, flags: inv.job.except("graph", "start").args(), files: map[string][]byte{}}
	if inv.serves {
		j.command = serve.New
	}
	if sites, named := inv.namedHubGraph(); named {
		j.flags = append(sites, j.flags...)
		return j, j.rehearse()
	}
	j.flags = append([]string{fmt.Sprint("--agents=", len(inv.sites))}, j.flags...)
	if err := inv.addGraph(&j); err != nil {
		return j, err
	}
	if start := inv.job.get("start"); start.value != "" {
		content, err := smallfile.Read(inv.locate(start.value), mostStartMiB)
		if err != nil {
			return j, errorAt(start.line, "%v", err)
		}
		j.files[startFile] = content
	}
	if adapt != nil {
		if err := adapt(&j); err != nil {
			return j, err
		}
	}
	return j, j.rehearse()
}

func (inv *inventory) patience() time.Duration {
	patience, _ := time.ParseDuration(inv.job.get("patience").value) // its flag has accepted it
	return patience
}

// addGraph names the graph where the ids are its own 0..N-1, and otherwise writes it out.
func (inv *inventory) addGraph(j *job) error {
	given, ids := inv.job.get("graph"), inv.ids()
	name := cmp.Or(given.value, mixing.Default)
	named := slices.Contains(mixing.Names(), name)
	seed, _ := strconv.ParseUint(inv.job.get("seed").value, 0, 64)
	if local := inv.locate(name); !named && exists(local) {
		name = local
	}
	graph, err := graphfile.Load(name, len(ids), seed)
	switch {
	case err != nil:
		return errorAt(given.line, "%v", err)
	case named && slices.Equal(ids, graph.Names()):
		j.flags = append(j.flags, "--graph="+name)
		return nil
	case !named:
		for _, s := range inv.sites {
			if !slices.Contains(graph.Names(), s.id) {
				return errorAt(s.line, "the site %q is not a node of %s; the ids must be the graph's node names", s.id, name)
			}
		}
		ids = graph.Names()
	}
	j.warnings = graph.Ignored(false)
	j.files[graphFile] = graphML(ids, graph.Edges())
	return nil
}

// graphML is the one graph format that keeps both any name and the order of the nodes.
func graphML(ids []string, edges [][2]int) []byte {
	escaped := make([]string, len(ids))
	out := bytes.NewBufferString("<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n<graph edgedefault=\"undirected\">\n")
	for i, id := range ids {
		var name bytes.Buffer
		_ = xml.EscapeText(&name, []byte(id)) // a Buffer cannot fail
		escaped[i] = name.String()
		fmt.Fprintf(out, "  <node id=\"%s\"/>\n", escaped[i])
	}
	for _, edge := range edges {
		fmt.Fprintf(out, "  <edge source=\"%s\" target=\"%s\"/>\n", escaped[edge[0]], escaped[edge[1]])
	}
	out.WriteString("</graph>\n</graphml>\n")
	return out.Bytes()
}

// rehearse starts the real coordinator already interrupted, so that it makes
// every check of its own and stops where it would wait for the agents.
func (j job) rehearse() error {
	dir, err := os.MkdirTemp("", "kedge-deploy-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for name, content := range j.files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			return err
		}
	}
	interrupted, cancel := context.WithCancel(context.Background())
	cancel()
	cmd := j.command()
	if out := cmd.Flags().Lookup("out"); out != nil {
		_ = out.Value.Set("") // any text will do
	}
	cmd.SetOut(io.Discard)
	cmd.SetErr(io.Discard)
	cmd.SetArgs(append(j.args(dir), "--listen=127.0.0.1:0", "--state-dir="+filepath.Join(dir, "state")))
	err = cmd.ExecuteContext(interrupted)
	if _, badData := errors.AsType[*dataset.Error](err); badData || errors.Is(err, fault.ErrBadInput) {
		return fmt.Errorf("the coordinator would refuse this job: %w", err)
	}
	return nil
}
