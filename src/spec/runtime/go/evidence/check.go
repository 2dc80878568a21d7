// Package evidence checks pervasive-link evidence files, with no daemon, network or clock.
//
// It does not evaluate the rules of policies. Evidence.Unchecked says what a file leaves open.
package evidence

import "bytes"

const proofSchema = "pl.schema/InclusionProof.v1"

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
	blocks = blocks[1:]
	file := contents{payloads: payloads{}}
	for _, b := range blocks {
		if err := file.add(b.cid, b.data); err != nil {
			return nil, inBlock(b.cid, err)
		}
	}

	g, scope := newGraph(file.envelopes), root.body.text("scope")
	switch scope {
	case "trace":
		g.checkTrace(root)
	case "log":
		g.checkLog(root)
	}
	endings := g.checkAgreement(scope == "log")
	g.checkPolicies()
	g.checkPayloads(file.payloads, blocks)
	for _, proof := range file.proofs {
		g.checkProof(g.find(root, proof.link("entry"), "TaskDone"), proof)
	}
	if g.err != nil {
		return nil, g.err
	}
	return g.report(root, endings, file.payloads), nil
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

// contents are the blocks after the root, each checked by itself.
type contents struct {
	envelopes []*envelope
	payloads  payloads
	proofs    []object
}

func (c *contents) add(cid link, data []byte) error {
	if isEnvelope(data) {
		e, err := openEnvelope(data)
		c.envelopes = append(c.envelopes, e)
		return err
	}
	if len(data) > maxPayloadSize {
		return errorf("TOO_LARGE", "it is larger than any Payload")
	}
	decoded, err := decode(data)
	if err != nil {
		return err
	}
	if fields, _ := decoded.(object); fields.text("schema") == proofSchema {
		c.proofs = append(c.proofs, fields)
		return conform(fields, "InclusionProof")
	}
	c.payloads[cid], err = openPayload(decoded, len(data))
	return err
}

func (g *graph) checkTrace(root *envelope) {
	g.must(root, g.all("TaskStart", "Denial") != nil, "hold a task or a Denial")
	for _, e := range g.envelopes {
		g.must(e, e.kind == "Policy" || e.overlay == root.overlay, "be of the file's overlay")
		g.must(e, e.trace == "" || e.trace == root.trace, "be on the file's trace")
	}
}

// checkpointBy gives the checkpoint in note, which must be of the log of e's sender.
func (g *graph) checkpointBy(e *envelope, note string) (c *checkpoint, ok bool) {
	if g.err == nil {
		c, g.err = openCheckpoint(note)
	}
	if g.err == nil {
		g.must(e, c.keeper == e.sender, "come with a checkpoint of its own sender's log")
	}
	return c, g.err == nil
}

func (g *graph) checkLog(root *envelope) {
	g.must(root, root.body.has("checkpoint"), "have a checkpoint")
	if c, ok := g.checkpointBy(root, root.body.text("checkpoint")); ok {
		g.must(root, c.size == root.body.integer("blocks") && bytes.Equal(c.root, root.body.bytes("digest")),
			"add up to its checkpoint")
	}
}

func (g *graph) checkProof(receipt *envelope, proof object) {
	if c, ok := g.checkpointBy(receipt, proof.text("checkpoint")); ok {
		index, path := uint64(proof.integer("index")), items[[]byte](proof, "hashes")
		g.must(receipt, includes(c.root, uint64(c.size), index, leafHash(receipt.cid), path),
			"be where its inclusion proof says")
	}
}
