"""How the envelopes of a task must agree (evidence.md, "Checks")."""

from decimal import Decimal

from . import dagcbor
from .dagcbor import Map
from .envelope import Envelope
from .graph import Graph
from .link import Link

_CLOCK_SKEW = 60_000


def check_agreement(graph: Graph, is_log: bool) -> dict[Link, Envelope]:
    """Gives, for each task that has ended, its TaskDone or Refusal, or else its OutcomeUnknown."""
    contracts = {
        advert.cid: Link.of(dagcbor.encode(advert.body["capability"])) for advert in graph.all("AdvertiseCapability")
    }
    for offer in graph.all("Offer"):
        _check_offer(graph, offer)
        offer.must(offer.body["capability"] == contracts[offer.links["advert"]], "name its advert's contract")

    used = set()
    for task in graph.all("TaskStart"):
        _check_task(graph, task)
        place = (task.links["offer"], task.links.get("parent"), task.body["ordinal"])
        task.must(place not in used, "have an ordinal of its own")
        used.add(place)

    for word in graph.all("TaskDone", "Refusal", "TaskProgress"):
        _check_parties(word, graph.task_of(word), by_provider=True)
    for word in graph.all("OutcomeUnknown", "TaskCancel", "TaskReply"):
        _check_parties(word, graph.task_of(word), by_provider=False)
    for reply in graph.all("TaskReply"):
        question = graph.find(reply, reply.links["question"], "TaskProgress")
        reply.must(question.links["task"] == reply.links["task"], "answer a question of its task")
    for receipt in graph.all("TaskDone"):
        _check_receipt(graph, receipt)
        _check_children(graph, receipt, is_log)

    endings: dict[Link, Envelope] = {}
    for ending in graph.all("TaskDone", "Refusal"):
        ending.must(ending.links["task"] not in endings, "be the only end of its task")
        endings[ending.links["task"]] = ending
    for unknown in graph.all("OutcomeUnknown"):
        endings.setdefault(unknown.links["task"], unknown)
    return endings


def _check_offer(graph: Graph, offer: Envelope) -> None:
    intent, advert = graph.intent_of(offer), graph.advert_of(offer)
    contract, query = offer.body["capability"], intent.body["query"]
    features = set(offer.body["features"])
    offer.must(offer.sender == advert.sender, "be signed by its advert's sender")
    offer.must(offer.audience == intent.sender, "be addressed to its Intent's sender")
    offer.must(not advert.body.get("withdrawn"), "not rest on a withdrawal")
    offer.must(contract == query.get("capability", contract), "be for the contract that its Intent names")
    offer.must(offer.sender in query.get("providers", [offer.sender]), "be by a provider that its Intent names")
    offer.must(offer.body["tasks"] <= intent.body["tasks"], "cover no more tasks than its Intent asks for")
    offer.must(features == set(query.get("features", ())), "have exactly its Intent's features")
    offer.must(features <= set(advert.body["features"]), "have only features of its advert")
    for term in (offer, intent, advert):
        term.must(term.trace is None, "have no trace")

    if "counter" in offer.links:
        counter = graph.find(offer, offer.links["counter"], "Negotiate")
        earlier = graph.offer_of(counter)
        counter.must(counter.trace is None, "have no trace")
        offer.must(counter.sender == offer.audience, "answer a counter by its audience")
        offer.must(
            earlier.sender == offer.sender
            and earlier.body["capability"] == contract
            and earlier.links["intent"] == intent.cid,
            "answer a counter to an Offer with the same sender, contract and Intent",
        )


def _check_task(graph: Graph, task: Envelope) -> None:
    offer = graph.offer_of(task)
    limit = graph.intent_of(offer).body["query"].get("maxPrice")
    task.must(task.sender == offer.audience, "be signed by its Offer's audience")
    task.must(task.audience == offer.sender, "be addressed to its Offer's sender")
    task.must(task.body["ordinal"] < offer.body["tasks"], "have an ordinal below its Offer's tasks")
    task.must(offer.time - _CLOCK_SKEW <= task.time <= (offer.expiry or 0), "be dated while its Offer holds")
    task.must(task.body["deadline"] >= task.time, "have a deadline no earlier than its time")
    task.must(limit is None or _is_within(offer.body["price"], limit), "accept a price within its Intent's limit")
    task.must(("parent" in task.links) == ("depth" in task.body), "have both a parent and a depth, or neither")


def _is_within(price: Map, limit: Map) -> bool:
    amount = Decimal(price["amount"])
    return amount == 0 or (price["unit"] == limit["unit"] and amount <= Decimal(limit["amount"]))


def _check_parties(word: Envelope, task: Envelope, by_provider: bool) -> None:
    speaker, hearer = (task.audience, task.sender) if by_provider else (task.sender, task.audience)
    word.must(word.sender == speaker, f"be signed by {speaker}")
    word.must(word.audience in (hearer, None), f"be addressed to {hearer}")
    word.must(word.trace == task.trace, "be on its task's trace")


def _check_receipt(graph: Graph, receipt: Envelope) -> None:
    task = graph.task_of(receipt)
    offer, body = graph.offer_of(task), receipt.body
    completed = body["status"] == "completed"
    has_output = body["chunks"] > 0 if "chunks" in body else completed
    receipt.must(receipt.links["offer"] == offer.cid, "link its task's Offer")
    receipt.must(body["input"] == task.body["input"], "commit to its task's input")
    receipt.must(body["capability"] == offer.body["capability"], "name its Offer's contract")
    receipt.must(
        all(body["price"][field] == offer.body["price"][field] for field in ("amount", "unit")),
        "name its Offer's price",
    )
    receipt.must(body["started"] <= body["ended"], "not end before it starts")
    receipt.must(("error" in body) != completed, "have an error exactly if it is not completed")
    receipt.must(("output" in body) == has_output, "have an output exactly if there was one")
    for link in receipt.links.get("replies", ()):
        reply = graph.find(receipt, link, "TaskReply")
        receipt.must(reply.links["task"] == task.cid, "link only replies of its task")


def _check_children(graph: Graph, receipt: Envelope, is_log: bool) -> None:
    task = graph.task_of(receipt)
    for link in receipt.links.get("children", ()):
        # Delegated work is in the logs of its own parties only.
        if is_log and link not in graph.envelopes:
            continue
        child = graph.task_of(graph.find(receipt, link, "TaskDone", "Refusal", "OutcomeUnknown"))
        receipt.must(_is_delegated_by(child, task), "link only children that its task delegated")


def _is_delegated_by(child: Envelope, parent: Envelope) -> bool:
    return (
        child.links.get("parent") == parent.cid
        and child.sender == parent.audience
        and child.trace == parent.trace
        and child.body.get("depth") == parent.body.get("depth", 0) + 1
    )
