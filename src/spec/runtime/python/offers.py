"""Asks providers for their Offers. No input is sent."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any
from urllib.parse import quote

from .contract import Contract, Price, Slo
from .daemon import Daemon
from .negotiation import Offer
from .wire import given


@dataclass(frozen=True, kw_only=True)
class CallOptions:
    #: A DID, several, or "anyone". Default: nodes on this machine, trusted ones, and the private overlay.
    provider: str | Sequence[str] | None = None
    #: The most to pay, in place of the spec's price.
    max_price: Price | None = None
    #: Labels or CIDs of further policies.
    policies: Sequence[str] | None = None
    #: Seconds. Default: 10 to find a provider, and 300 for the task.
    timeout: float | None = None
    #: A W3C trace id to join.
    trace: str | None = None
    #: The same key gives the same task and receipt.
    idempotency_key: str | None = None
    #: Calls with the same name here go to the same provider.
    conversation: str | None = None


def offers(daemon: Daemon, contract: Contract[Any, Any], options: CallOptions | None = None) -> list[Offer]:
    """The Offers that providers make for a contract, unchecked."""
    return gather(daemon, {"capability": contract.known_cid()}, terms_of(contract, options or CallOptions()))


def terms_of(contract: Contract[Any, Any], options: CallOptions) -> CallOptions:
    """The caller's options, with what the spec asks of every task."""
    policies = [*(options.policies or ()), *contract.own_policies]
    return replace(options, policies=policies, max_price=options.max_price or contract.price)


def choice_fields(options: CallOptions) -> dict[str, Any]:
    return given(
        provider=options.provider,
        maxPrice=options.max_price and asdict(options.max_price),
        policies=options.policies,
        timeout=None if options.timeout is None else round(options.timeout * 1000),
    )


def gather(daemon: Daemon, target: dict[str, str], options: CallOptions) -> list[Offer]:
    made = daemon.post("/v1/offers", {"target": target, **choice_fields(options)})["offers"]
    cids = {offer["capability"]["cid"] for offer in made}
    types = {cid: daemon.get(f"/v1/contracts/{quote(cid, safe='')}")["io"] for cid in cids}
    return [_offer_of(offer, types[offer["capability"]["cid"]]) for offer in made]


def _offer_of(offer: dict[str, Any], io: dict[str, Any]) -> Offer:
    slo = offer.get("slo", {})
    return Offer(
        cid=offer["cid"],
        provider=offer["provider"],
        contract=offer["capability"]["cid"],
        input=tuple((port["type"], port.get("schema")) for port in io["input"]),
        output=tuple((port["type"], port.get("schema")) for port in io["output"]),
        price=Price(offer["price"]["amount"], offer["price"]["unit"]),
        slo=Slo(slo.get("latency"), slo.get("availability")),
        policies=tuple(offer["policies"]),
    )
