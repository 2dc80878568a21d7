package evidence

import "strings"

// A graph holds the envelopes of one file, and the first rule that they were found to break. A link
// that leads nowhere gives an empty envelope, so that a check can run to its end and look at err once.
type graph struct {
	envelopes []*envelope
	byCID     map[link]*envelope
	err       error
}

func newGraph(envelopes []*envelope) *graph {
	g := &graph{envelopes: envelopes, byCID: make(map[link]*envelope, len(envelopes))}
	for _, e := range envelopes {
		g.byCID[e.cid] = e
	}
	return g
}

// must refuses the file unless e keeps to rule.
func (g *graph) must(e *envelope, holds bool, rule string) {
	if !holds && g.err == nil {
		g.err = invalid("%s %s must %s", e.kind, e.cid, rule)
	}
}

// all lists the envelopes of the given kinds, in file order.
func (g *graph) all(kinds ...string) (found []*envelope) {
	for _, e := range g.envelopes {
		if contains(kinds, e.kind) {
			found = append(found, e)
		}
	}
	return found
}

// find gives what source names by cid, which must be in the file and be of one of the kinds.
func (g *graph) find(source *envelope, cid link, kinds ...string) *envelope {
	if target := g.byCID[cid]; target != nil && contains(kinds, target.kind) {
		return target
	}
	if g.err == nil {
		g.err = invalid("%s %s links %s, which is no %s in the file",
			source.kind, source.cid, cid, strings.Join(kinds, " or "))
	}
	return &envelope{}
}

func (g *graph) taskOf(e *envelope) *envelope  { return g.find(e, e.links.link("task"), "TaskStart") }
func (g *graph) offerOf(e *envelope) *envelope { return g.find(e, e.links.link("offer"), "Offer") }

func (g *graph) intentOf(offer *envelope) *envelope {
	return g.find(offer, offer.links.link("intent"), "Intent")
}

func (g *graph) advertOf(offer *envelope) *envelope {
	return g.find(offer, offer.links.link("advert"), "AdvertiseCapability")
}
