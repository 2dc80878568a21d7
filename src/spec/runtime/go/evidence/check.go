// Package evidence checks pervasive-link evidence files, with no daemon, network or clock.
//
// It does not evaluate the rules of policies. Evidence.Unchecked says what a file leaves open.
package evidence

import "bytes"

// Check checks every hash, signature and link of an exported CAR file (evidence.md, "Checks"). Its
// error is an *Error. The Data of each Part in the result shares car's memory.
func Check(car []byte) (*Evidence, error) {
	blocks, err := readCAR(car)
	if err != nil {
		return nil, err
	}
	root, err := openRoot(blocks[0], blocks[1:])
	if err != nil {
		return nil, err
	}
	var envelopes []*envelope
	attachments := map[link][]byte{}
	for _, b := range blocks[1:] {
		if !isEnvelope(b.data) {
			attachments[b.cid] = b.data
			continue
		}
		e, err := openEnvelope(b.data)
		if err != nil {
			return nil, inBlock(b.cid, err)
		}
		envelopes = append(envelopes, e)
	}

	g, scope := newGraph(envelopes), root.body.text("scope")
	switch scope {
	case "trace":
		g.checkTrace(root)
	case "log":
		g.err = checkLog(root)
	}
	endings := g.checkAgreement(scope == "log")
	g.checkPolicies()
	ps := g.checkPayloads(attachments)
	if g.err != nil {
		return nil, g.err
	}
	for _, b := range blocks[1:] {
		if attachments[b.cid] != nil && ps[b.cid] == nil {
			if err := g.checkProof(b.data); err != nil {
				return nil, inBlock(b.cid, err)
			}
		}
	}
	return g.report(root, endings, ps), nil
}

func openRoot(first block, rest []block) (*envelope, error) {
	root, err := openEnvelope(first.data)
	if err != nil {
		return nil, inBlock(first.cid, err)
	}
	if root.kind != "Evidence" {
		return nil, errorf("UNSUPPORTED", "the file's root is of type %s, not Evidence", root.kind)
	}
	cids := make([]link, len(rest))
	for i, b := range rest {
		cids[i] = b.cid
	}
	if root.body.integer("blocks") != int64(len(rest)) || !bytes.Equal(root.body.bytes("digest"), treeRoot(cids)) {
		return nil, invalid("Evidence %s must have the count and the digest of the blocks that follow it", root.cid)
	}
	return root, nil
}

func (g *graph) checkTrace(root *envelope) {
	g.must(root, g.all("TaskStart", "Denial") != nil, "hold a task or a Denial")
	for _, e := range g.envelopes {
		g.must(e, e.kind == "Policy" || e.overlay == root.overlay, "be of the file's overlay")
		g.must(e, e.trace == "" || e.trace == root.trace, "be on the file's trace")
	}
}

func checkLog(root *envelope) error {
	c, err := openCheckpoint(root.body.text("checkpoint"))
	if err != nil {
		return err
	}
	size, digest := root.body.integer("blocks"), root.body.bytes("digest")
	if c.keeper != root.sender || c.size != size || !bytes.Equal(c.root, digest) {
		return invalid("Evidence %s must add up to a checkpoint of its exporter's log", root.cid)
	}
	return nil
}
