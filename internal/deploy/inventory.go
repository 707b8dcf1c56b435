// Package deploy turns an inventory of sites into the files with which Compose,
// Kubernetes or systemd runs a network with TLS.
package deploy

import (
	"bytes"
	"errors"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
)

const (
	inventoryVersion = "1"
	defaultImage     = "kedge:local"
	coordinatorPort  = 7400
	agentPort        = 7401
)

// inventory describes a network, whatever is to run it.
type inventory struct {
	path        string
	image       string
	coordinator address
	// page is the port of the live page, or 0.
	page int
	// job holds the coordinator's flags, which are a hub's if it serves.
	job      settings
	serves   bool
	analysts []string
	sites    []site
	// lineOf finds a site by its name.
	lineOf map[string]int
}

type site struct {
	line            int
	id, data, claim string
	address         address
	// dialsOnly is a site that accepts no connections.
	dialsOnly bool
	proxy     string
	read      settings
	oversight
}

// address has no host where the inventory gives none.
type address struct {
	host string
	port int
}

func (a address) String() string { return net.JoinHostPort(a.host, strconv.Itoa(a.port)) }

func loadInventory(path string) (*inventory, error) {
	content, err := smallfile.Read(path, smallfile.Settings)
	if err != nil {
		return nil, fault.Input("cannot read the inventory: %w", err)
	}
	inv := &inventory{path: path, image: defaultImage, coordinator: address{port: coordinatorPort}, lineOf: map[string]int{}}
	var document, another yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	switch err = decoder.Decode(&document); {
	case errors.Is(err, io.EOF):
		err = errors.New("the inventory is empty; `kedge deploy --help` has an example")
	case err != nil:
	case !errors.Is(decoder.Decode(&another), io.EOF):
		err = errors.New("there is a second YAML document; keep one network in a file")
	default:
		err = inv.read(document.Content[0])
	}
	return inv, inv.blame(err)
}

// blame marks err as a mistake in the inventory.
func (inv *inventory) blame(err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[lineError](err); ok {
		return fault.Input("%s, %w", inv.path, err)
	}
	return fault.Input("%s: %w", inv.path, err)
}

// locate finds a file on this machine that the inventory names.
func (inv *inventory) locate(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(inv.path), path)
}

func (inv *inventory) read(root *yaml.Node) error {
	if err := checkVersion(root); err != nil {
		return err
	}
	hasJob := false
	err := readMapping(root, map[string]reader{
		"version": text(new(string)),
		"image":   text(&inv.image),
		"job": func(node *yaml.Node) error {
			hasJob = true
			return inv.job.reader(jobFlags())(node)
		},
		"hub":   inv.readHub,
		"sites": list(inv.readSite),
		"coordinator": func(node *yaml.Node) error {
			return readMapping(node, map[string]reader{"address": inv.coordinator.read, "page": port(&inv.page)})
		},
	})
	switch {
	case err != nil:
		return err
	case hasJob && inv.serves:
		return errors.New("give either a `job` or a `hub`, to which analysts submit their jobs")
	case len(inv.sites) == 0:
		return errors.New("there are no sites; list each under `sites:` with its id and its data")
	case inv.page == inv.coordinator.port:
		return errors.New("the coordinator's page has the port of its address; give it another")
	}
	return nil
}

// checkVersion comes first, since a later version may have other keys.
func checkVersion(root *yaml.Node) error {
	for pair := range slices.Chunk(root.Content, 2) {
		if root.Kind != yaml.MappingNode || pair[0].Value != "version" {
			continue
		}
		if pair[1].Value != inventoryVersion {
			return errorAt(pair[1].Line, "the inventory has version %q and this kedge reads version %s; upgrade kedge", pair[1].Value, inventoryVersion)
		}
		return nil
	}
	return errorAt(root.Line, "begin the inventory with `version: %s`; `kedge deploy --help` has an example", inventoryVersion)
}

func (inv *inventory) readSite(node *yaml.Node) error {
	s := site{line: node.Line, address: address{port: agentPort}}
	err := readMapping(node, map[string]reader{
		"id": text(&s.id), "address": s.address.read, "data": text(&s.data), "claim": text(&s.claim), "read": s.read.readFormat,
		"listen": s.readListen, "proxy": s.readProxy,
		"stay": s.readStay, "policy": s.policyReader(inv), "audit": record(&s.audit, "audit.jsonl"), "models": record(&s.models, "models"),
	})
	switch {
	case err != nil:
		return err
	case s.id == "" || s.data == "":
		return errorAt(s.line, "a site needs an id and the path of its data")
	case dataset.IsURL(s.data):
		return errorAt(s.line, "a site's data must be a path, since a database's login is not for an inventory; "+
			"give any path here, and have the site change its agent's --data and add --query")
	case s.dialsOnly && s.address != address{port: agentPort}:
		return errorAt(s.line, "a site that does not listen has no address; leave one of the two keys out")
	case s.id != strings.TrimSpace(s.id):
		return errorAt(s.line, "the id %q begins or ends with a space; remove it", s.id)
	}
	if other, taken := inv.lineOf[s.name()]; taken {
		return errorAt(s.line, "the id %q clashes with that on line %d; give each site its own", s.id, other)
	}
	inv.sites, inv.lineOf[s.name()] = append(inv.sites, s), s.line
	return nil
}

func (s *site) readListen(node *yaml.Node) error {
	var listens bool
	if node.Tag == "!!null" || node.Decode(&listens) != nil {
		return errorAt(node.Line, "listen is true, or false for a site that only dials out; a port belongs in `address`")
	}
	s.dialsOnly = !listens
	return nil
}

// readProxy never quotes the value, which may hold a password.
func (s *site) readProxy(node *yaml.Node) error {
	if err := transport.CheckProxy(node.Value); err != nil {
		return errorAt(node.Line, "proxy: %v", err)
	}
	s.proxy = node.Value
	return nil
}

func (a *address) read(node *yaml.Node) error {
	host, number, err := net.SplitHostPort(node.Value)
	if a.host, a.port = host, portOf(number); err != nil || a.port == 0 || strings.ContainsFunc(host, outsideHost) {
		return errorAt(node.Line, "%q is not an address; write HOST:PORT, as in hub.example.org:7400", node.Value)
	}
	return nil
}

func outsideHost(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`/\@"'`, r) }

func port(into *int) reader {
	return func(node *yaml.Node) error {
		if *into = portOf(node.Value); *into == 0 {
			return errorAt(node.Line, "%q is not a port; give a number from 1 to 65535", node.Value)
		}
		return nil
	}
}

// portOf returns 0 for what is not a port.
func portOf(text string) int {
	number, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0
	}
	return int(number)
}
