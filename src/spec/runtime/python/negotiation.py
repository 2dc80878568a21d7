"""Whether a provider's Offer meets the spec."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from .contract import Contract, Price, Slo

#: A media type, and the CID of its schema.
Port = tuple[str, str | None]


@dataclass(frozen=True, kw_only=True)
class Offer:
    """A provider's signed terms, with the input and output of the contract that they name."""

    cid: str
    provider: str
    contract: str
    input: tuple[Port, ...]
    output: tuple[Port, ...]
    price: Price
    slo: Slo
    policies: tuple[str, ...]


def check_offer(contract: Contract[Any, Any], offer: Offer, *, max_price: Price | None = None) -> list[str]:
    """Every way in which an Offer falls short of the spec. It is acceptable if there is none."""
    faults = check_types(contract, offer)
    latency, availability = contract.slo.latency, contract.slo.availability
    if latency is not None and (offer.slo.latency is None or offer.slo.latency > latency):
        faults.append(f"it does not promise a latency of {latency} ms")
    if availability is not None and (offer.slo.availability or 0) < availability:
        faults.append(f"it does not promise an availability of {availability}")
    return faults + check_terms(contract, offer.contract, offer.price, offer.policies, max_price)


def check_types(contract: Contract[Any, Any], offer: Offer) -> list[str]:
    faults = []
    for ports, offered in ((contract.input, offer.input), (contract.output, offer.output)):
        wanted = tuple((form.type, form.schema.cid if form.schema else None) for form in ports.forms)
        if offered != wanted:
            faults.append(f"its {ports.side} is {_describe(offered)}, not {_describe(wanted)}")
    return faults


def check_terms(
    contract: Contract[Any, Any], cid: str, price: Price, policies: Sequence[str], max_price: Price | None
) -> list[str]:
    """What an Offer and a receipt both say."""
    faults = [f"it does not bind the policy {policy}" for policy in contract.policies if policy not in policies]
    limit, amount = max_price or contract.price, Decimal(price.amount)
    if amount > 0 and (price.unit != limit.unit or amount > Decimal(limit.amount)):
        faults.append(f"its price, {price}, is not within {limit}")
    if cid != contract.known_cid():
        faults.append(f"it is for the contract {cid}, not {contract.cid}")
    return faults


def _describe(ports: Sequence[Port]) -> str:
    return " or ".join(f"{media_type} ({schema})" if schema else media_type for media_type, schema in ports)
