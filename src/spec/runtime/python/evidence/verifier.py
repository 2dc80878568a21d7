"""Checks an evidence file from its bytes alone (evidence.md, "Checks")."""

from collections.abc import Iterator
from contextlib import contextmanager

from . import dagcbor
from .agreement import check_agreement
from .car import read_car
from .checkpoint import open_checkpoint
from .dagcbor import Map
from .envelope import Envelope, is_envelope, open_envelope
from .errors import EvidenceError
from .graph import Graph
from .link import Link
from .merkle import includes, leaf_hash, tree_root
from .payloads import MAX_PAYLOAD_SIZE, Payloads, open_payload
from .policies import check_policies
from .report import Evidence, report
from .schema import conform

_PROOF_SCHEMA = "pl.schema/InclusionProof.v1"


def check(car: bytes) -> Evidence:
    """Checks every hash, signature and link of an exported CAR file, or raises EvidenceError."""
    blocks = read_car(car)
    root = _open_root(blocks)
    envelopes, present, proofs = [], {}, []
    for cid, block in blocks.items():
        with _in_block(cid):
            if is_envelope(block):
                envelopes.append(open_envelope(block))
                continue
            if len(block) > MAX_PAYLOAD_SIZE:
                raise EvidenceError("TOO_LARGE", "it is larger than any Payload")
            fields = dagcbor.decode(block)
            if isinstance(fields, dict) and fields.get("schema") == _PROOF_SCHEMA:
                conform(fields, "InclusionProof")
                proofs.append(fields)
            else:
                present[cid] = open_payload(fields, len(block))

    graph, payloads = Graph(envelopes), Payloads(present)
    scope = root.body["scope"]
    if scope == "trace":
        _check_trace(root, graph)
    elif scope == "log":
        _check_log(root)
    endings = check_agreement(graph, is_log=scope == "log")
    check_policies(graph)
    payloads.check(graph)
    for proof in proofs:
        _check_proof(graph.find(root, proof["entry"], "TaskDone"), proof)
    return report(root, graph, endings, payloads)


@contextmanager
def _in_block(cid: Link) -> Iterator[None]:
    try:
        yield
    except EvidenceError as error:
        raise EvidenceError(error.code, f"block {cid}: {error}") from None


def _open_root(blocks: dict[Link, bytes]) -> Envelope:
    """Takes the root out of `blocks`, and checks that it lists the rest."""
    cid = next(iter(blocks))
    with _in_block(cid):
        root = open_envelope(blocks.pop(cid))
    if root.type != "Evidence":
        raise EvidenceError("UNSUPPORTED", f"the file's root is of type {root.type}, not Evidence")
    root.must(root.body["blocks"] == len(blocks), "count the blocks that follow it")
    root.must(root.body["digest"] == tree_root([link.binary for link in blocks]), "have their digest")
    return root


def _check_trace(root: Envelope, graph: Graph) -> None:
    root.must(graph.all("TaskStart", "Denial"), "hold a task or a Denial")
    for envelope in graph.envelopes.values():
        envelope.must(envelope.type == "Policy" or envelope.overlay == root.overlay, "be of the file's overlay")
        envelope.must(envelope.trace in (None, root.trace), "be on the file's trace")


def _check_log(root: Envelope) -> None:
    root.must("checkpoint" in root.body, "have a checkpoint")
    checkpoint = open_checkpoint(root.body["checkpoint"])
    root.must(checkpoint.keeper == root.sender, "have a checkpoint of its exporter's log")
    root.must(
        (checkpoint.size, checkpoint.root) == (root.body["blocks"], root.body["digest"]),
        "add up to its checkpoint",
    )


def _check_proof(receipt: Envelope, proof: Map) -> None:
    checkpoint = open_checkpoint(proof["checkpoint"])
    receipt.must(checkpoint.keeper == receipt.sender, "be proved to be in its own sender's log")
    receipt.must(
        includes(checkpoint.root, checkpoint.size, proof["index"], leaf_hash(receipt.cid.binary), proof["hashes"]),
        "be where its inclusion proof says",
    )
