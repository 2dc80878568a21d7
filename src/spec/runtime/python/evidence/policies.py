"""How policies are bound and their decisions recorded (policy.md). No rule is evaluated."""

from .envelope import Envelope
from .graph import Graph
from .link import Link

_MAX_POLICIES = 16
_MAX_RULES = 128
_INHERITED_SCOPES = ("task", "trace", "jurisdiction")


def check_policies(graph: Graph) -> None:
    for offer in graph.all("Offer"):
        _check_binding(graph, offer)
    for receipt in graph.all("TaskDone"):
        _check_decisions(graph, receipt)
        _check_inheritance(graph, receipt)
    for denial in graph.all("Denial"):
        _check_denial(graph, denial)
    for envelope in graph.all("TaskStart", "TaskDone"):
        for link in envelope.body.get("attestations", ()):
            graph.find(envelope, link, "Attest", "Succession")


def _named_by(envelope: Envelope) -> set[Link]:
    return set(envelope.body.get("policies", ()))


def _bound_by(graph: Graph, offer: Envelope) -> list[Envelope]:
    return [graph.find(offer, link, "Policy") for link in offer.body.get("policies", ())]


def _check_binding(graph: Graph, offer: Envelope) -> None:
    policies = _bound_by(graph, offer)
    required = _named_by(graph.intent_of(offer))
    required.update(graph.advert_of(offer).body["capability"]["policy_requirements"])
    offer.must(required <= _named_by(offer), "bind the policies of its contract and its Intent")
    offer.must(len(policies) == len(_named_by(offer)), "bind each policy once")
    offer.must(len(policies) <= _MAX_POLICIES, f"bind at most {_MAX_POLICIES} policies")
    offer.must(sum(len(policy.body["rules"]) for policy in policies) <= _MAX_RULES, f"bind at most {_MAX_RULES} rules")
    for policy in policies:
        rules = policy.body["rules"]
        policy.must(policy.audience is None and policy.trace is None, "have no audience or trace")
        policy.must(len({rule["id"] for rule in rules}) == len(rules), "have distinct rule ids")


def _check_inheritance(graph: Graph, receipt: Envelope) -> None:
    offer = graph.offer_of(receipt)
    inherited = _named_by(graph.intent_of(offer))
    inherited.update(policy.cid for policy in _bound_by(graph, offer) if policy.body["scope"] in _INHERITED_SCOPES)
    for link in receipt.links.get("children", ()):
        if ending := graph.envelopes.get(link):
            intent = graph.intent_of(graph.offer_of(graph.task_of(ending)))
            intent.must(inherited <= _named_by(intent), "bind the policies that go with delegated work")


def _check_decisions(graph: Graph, receipt: Envelope) -> None:
    offer, body = graph.offer_of(receipt), receipt.body
    receipt.must(_named_by(receipt) == _named_by(offer), "name its Offer's policies")
    undecided = {
        (policy.cid, rule["id"], rule["stage"]): "deny" if policy.body["mode"] == "enforce" else "observed"
        for policy in _bound_by(graph, offer)
        for rule in policy.body["rules"]
    }
    for decision in body.get("decisions", ()):
        breach = undecided.pop((decision["policy"], decision["rule"], decision["stage"]), None)
        receipt.must(breach, "decide only rules of its policies, each once and at its stage")
        receipt.must(decision["result"] in ("pass", breach), "decide each rule by its policy's mode")
        receipt.must(decision["result"] != "deny" or body["status"] != "completed", "fail on a denial")
    receipt.must(not undecided or body["status"] != "completed", "decide every rule if it is completed")


def _check_denial(graph: Graph, denial: Envelope) -> None:
    offer, decisions = graph.offer_of(denial), denial.body["decisions"]
    denial.must(denial.sender == offer.audience, "be signed by its Offer's audience")
    denial.must({decision["policy"] for decision in decisions} <= _named_by(offer), "name only its Offer's policies")
    denial.must(any(decision["result"] == "deny" for decision in decisions), "deny something")
    if "task" in denial.links:
        task = graph.task_of(denial)
        denial.must(task.links["offer"] == offer.cid, "link a task under its Offer")
        denial.must(task.trace == denial.trace, "be on its task's trace")
