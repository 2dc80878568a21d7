package evidence

const maxProofSize = 64 << 10

// checkProof checks a block to which no envelope commits, which must be an InclusionProof.
func (g *graph) checkProof(block []byte) error {
	if len(block) > maxProofSize {
		return errorf("TOO_LARGE", "nothing commits to it, and it is larger than any proof")
	}
	decoded, err := decode(block)
	if err != nil {
		return err
	}
	if err := conform(decoded, "InclusionProof"); err != nil {
		return invalid("nothing commits to it, and %v", err)
	}
	proof := decoded.(object)
	receipt := g.byCID[proof.link("entry")]
	if receipt == nil || receipt.kind != "TaskDone" {
		return invalid("it is a proof of no receipt in the file")
	}
	c, err := openCheckpoint(proof.text("checkpoint"))
	if err != nil {
		return err
	}
	index, path := uint64(proof.integer("index")), items[[]byte](proof, "hashes")
	if c.keeper != receipt.sender || !includes(c.root, uint64(c.size), index, leafHash(receipt.cid), path) {
		return invalid("it does not show TaskDone %s in the log of %s", receipt.cid, receipt.sender)
	}
	return nil
}
