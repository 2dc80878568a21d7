"""Proofs that a receipt stands in its provider's log (evidence.md, "Checks")."""

from . import dagcbor
from .checkpoint import open_checkpoint
from .errors import EvidenceError, invalid
from .graph import Graph
from .merkle import includes, leaf_hash
from .schema import conform

_MAX_PROOF_SIZE = 64 * 1024


def check_proof(graph: Graph, block: bytes) -> None:
    """A block to which no envelope commits must be an InclusionProof."""
    if len(block) > _MAX_PROOF_SIZE:
        raise EvidenceError("TOO_LARGE", "nothing commits to it, and it is larger than any proof")
    proof = dagcbor.decode(block)
    try:
        conform(proof, "InclusionProof")
    except EvidenceError as error:
        raise invalid(f"nothing commits to it, and {error}") from None
    receipt = graph.envelopes.get(proof["entry"])
    if receipt is None or receipt.type != "TaskDone":
        raise invalid("it is a proof of no receipt in the file")
    checkpoint = open_checkpoint(proof["checkpoint"])
    receipt.must(checkpoint.keeper == receipt.sender, "be proved to be in its own sender's log")
    receipt.must(
        includes(checkpoint.root, checkpoint.size, proof["index"], leaf_hash(receipt.cid.binary), proof["hashes"]),
        "be where its inclusion proof says",
    )
