"""Checks an evidence file from its bytes alone (evidence.md, "Checks")."""

from .agreement import check_agreement
from .car import read_car
from .checked import Evidence
from .checkpoint import open_checkpoint
from .envelope import Envelope, is_envelope, open_envelope
from .errors import EvidenceError, in_block
from .graph import Graph
from .link import Link
from .merkle import tree_root
from .payloads import Payloads
from .policies import check_policies
from .proof import check_proof
from .report import report


def check(car: bytes) -> Evidence:
    """Checks every hash, signature and link of an exported CAR file, or raises EvidenceError."""
    blocks = read_car(car)
    root = _open_root(blocks)
    envelopes, attachments = [], {}
    for cid, block in blocks.items():
        if is_envelope(block):
            with in_block(cid):
                envelopes.append(open_envelope(block))
        else:
            attachments[cid] = block

    graph, scope = Graph(envelopes), root.body["scope"]
    if scope == "trace":
        _check_trace(root, graph)
    elif scope == "log":
        _check_log(root)
    endings = check_agreement(graph, is_log=scope == "log")
    check_policies(graph)
    payloads = Payloads(graph, attachments)
    for cid, block in attachments.items():
        with in_block(cid):
            check_proof(graph, block)
    return report(root, graph, endings, payloads)


def _open_root(blocks: dict[Link, bytes]) -> Envelope:
    """Takes the root out of `blocks`, and checks that it lists the rest."""
    cid = next(iter(blocks))
    with in_block(cid):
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
    checkpoint = open_checkpoint(root.body.get("checkpoint", ""))
    root.must(checkpoint.keeper == root.sender, "have a checkpoint of its exporter's log")
    root.must(
        (checkpoint.size, checkpoint.root) == (root.body["blocks"], root.body["digest"]),
        "add up to its checkpoint",
    )
