"""One capability of a spec, and the terms on which it is offered."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from .errors import PervasiveError
from .ports import Ports

Input = TypeVar("Input")
Output = TypeVar("Output")


@dataclass(frozen=True)
class Price:
    #: A decimal, such as "0.25".
    amount: str
    unit: str = "credit"

    def __str__(self) -> str:
        return f"{self.amount} {self.unit}"


@dataclass(frozen=True)
class Slo:
    #: Milliseconds within which a task usually ends.
    latency: int | None = None
    #: From 0 to 1.
    availability: float | None = None


@dataclass(frozen=True, kw_only=True)
class Contract(Generic[Input, Output]):
    name: str
    version: str
    #: The hash of all but the price, SLO and tags. While a policy is a label, only `resolve` can give it.
    cid: str | None = None
    input: Ports[Input]
    #: For a stream, it describes each chunk.
    output: Ports[Output]
    description: str = ""
    signature: str | None = None
    idempotent: bool = False
    side_effects: str | None = None
    tags: tuple[str, ...] = ()
    #: What a provider asks, and the most that a client pays.
    price: Price = Price("0")
    slo: Slo = Slo()
    #: The CIDs or labels of the policies that bind every task.
    policies: tuple[str, ...] = ()
    #: From `resolve`: this node's policies behind the labels, which a provider's contract need not name.
    own_policies: tuple[str, ...] = ()

    def known_cid(self) -> str:
        if self.cid is None:
            advice = "Resolve the contract first."
            raise PervasiveError("INVALID_ARGUMENT", f"{self.name} names a policy by a label. {advice}")
        return self.cid
