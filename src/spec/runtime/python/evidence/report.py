"""Gathers what the envelopes of a checked file say about each task."""

from .checked import Evidence, Price, Task
from .envelope import Envelope
from .graph import Graph
from .link import Link
from .payloads import Payloads


def report(root: Envelope, graph: Graph, endings: dict[Link, Envelope], payloads: Payloads) -> Evidence:
    denied = {denial.links.get("task") for denial in graph.all("Denial")}
    unchecked = ["whether inputs and outputs fit their media types and the contract's schemas"]
    if graph.all("Policy"):
        unchecked.append("whether the rules of policies hold: decisions are taken at the provider's word")
    if graph.all("Attest"):
        unchecked.append("whether attestations held at the time, and who may issue them")
    return Evidence(
        root=str(root.cid),
        exporter=root.sender,
        scope=root.body["scope"],
        overlay=root.overlay,
        trace=root.trace,
        tasks=tuple(
            _task_of(start, graph, endings.get(start.cid), payloads, start.cid in denied)
            for start in graph.all("TaskStart")
        ),
        unchecked=tuple(unchecked),
    )


def _task_of(start: Envelope, graph: Graph, ending: Envelope | None, payloads: Payloads, denied: bool) -> Task:
    offer = graph.offer_of(start)
    contract = graph.advert_of(offer).body["capability"]
    receipt, error_code, output, streamed = None, None, None, False
    if ending is None:
        status = "open"
    elif ending.type == "TaskDone":
        status, error_code = ending.body["status"], ending.body.get("error", {}).get("code")
        receipt, output, streamed = str(ending.cid), ending.body.get("output"), "chunks" in ending.body
    else:
        status, error_code = "refused" if ending.type == "Refusal" else "unknown", ending.body["code"]
    return Task(
        cid=str(start.cid),
        trace=str(start.trace),
        status=status,
        requester=start.sender,
        provider=offer.sender,
        contract=str(offer.body["capability"]),
        name=contract["name"],
        version=contract["version"],
        price=Price(offer.body["price"]["amount"], offer.body["price"]["unit"]),
        policies=tuple(map(str, offer.body.get("policies", ()))),
        receipt=receipt,
        error_code=error_code,
        denied=denied,
        streamed=streamed,
        input=payloads.value(start.body["input"]),
        output=None if streamed else payloads.value(output),
        _read_chunks=lambda: payloads.chunks(output) if streamed else None,
    )
