"""Calls a capability. The input is validated, and the Offers checked, before any input is sent."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic

from .contract import Contract, Input, Output, Price
from .daemon import Daemon, connection_lost
from .errors import PervasiveError
from .labels import resolve
from .negotiation import check_offer
from .offers import CallOptions, choice_fields, gather, offers, terms_of
from .ports import Part, kind_of
from .wire import given, part_of, slo_fields

#: The daemon sends a larger chunk as several lines, all but the last of this size.
_PIECE_BYTES = 64 * 1024
#: Seconds in which to find out why no provider will do.
_EXPLAIN_SECONDS = 1


@dataclass(frozen=True)
class Receipt:
    """The daemon's account of a receipt. `check_receipt` does not take its word."""

    cid: str
    trace: str
    task: str
    provider: str
    requester: str
    price: Price


@dataclass(frozen=True)
class Result(Generic[Output]):
    output: Output
    receipt: Receipt


class Stream(Generic[Output]):
    """The task starts when the loop does. Closing the stream, as `with` does, cancels it."""

    def __init__(self, events: Generator[Output, None, Receipt]) -> None:
        # The generator must not refer to the stream, or dropping the stream would not close it at once.
        receipts: list[Receipt] = []

        def chunks() -> Generator[Output, None, None]:
            receipts.append((yield from events))

        self._receipts = receipts
        self._chunks = chunks()

    @property
    def receipt(self) -> Receipt:
        if not self._receipts:
            raise PervasiveError("CONFLICT", "A stream has its receipt once it has been read to its end")
        return self._receipts[0]

    def close(self) -> None:
        self._chunks.close()

    def __iter__(self) -> Iterator[Output]:
        return self._chunks

    def __enter__(self) -> "Stream[Output]":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def call(
    daemon: Daemon, contract: Contract[Input, Output], value: Input, options: CallOptions | None
) -> Result[Output]:
    result = daemon.post("/v1/call", _request(daemon, contract, value, options or CallOptions()))
    receipt = result["receipt"]
    if "chunks" in receipt and kind_of(result["type"]) not in ("text", "bytes"):
        raise PervasiveError("INVALID_OUTPUT", "The provider streamed, where the spec has one value", receipt=receipt)
    part = part_of(daemon, result["type"], result["output"], result.get("encoding"))
    return Result(contract.output.decode(part), _receipt_of(receipt))


def stream(
    daemon: Daemon, contract: Contract[Input, Output], value: Input, options: CallOptions | None
) -> Stream[Output]:
    def events() -> Generator[Output, None, Receipt]:
        with daemon.open("/v1/stream", _request(daemon, contract, value, options or CallOptions())) as answer:
            for item in _whole_chunks(daemon, answer.lines()):
                if isinstance(item, Receipt):
                    return item
                yield contract.output.decode(item)
        raise connection_lost()

    return Stream(events())


def _request(daemon: Daemon, contract: Contract[Input, Any], value: Input, options: CallOptions) -> dict[str, Any]:
    """Leaves the daemon to choose among the providers whose Offers pass, and holds it to the same terms."""
    fields = contract.input.encode(value, "input")
    contract = resolve(daemon, contract, options)
    agreed = replace(terms_of(contract, options), provider=_acceptable(daemon, contract, options))
    return {
        "target": given(capability=contract.cid, slo=slo_fields(contract.slo)),
        **choice_fields(agreed),
        **given(trace=options.trace, idempotencyKey=options.idempotency_key, conversation=options.conversation),
        **fields,
    }


def _acceptable(daemon: Daemon, contract: Contract[Any, Any], options: CallOptions) -> list[str]:
    try:
        made = offers(daemon, contract, options)
    except PervasiveError as error:
        if error.code != "NO_PROVIDER":
            raise
        try:
            made = gather(daemon, {"name": contract.name}, replace(options, max_price=None, timeout=_EXPLAIN_SECONDS))
        except PervasiveError:
            raise error from None
    judged = [(offer.provider, check_offer(contract, offer, max_price=options.max_price)) for offer in made]
    if providers := [provider for provider, faults in judged if not faults]:
        return providers
    reasons = ". ".join(f"{provider}: {'; '.join(faults)}" for provider, faults in judged)
    raise PervasiveError("NO_PROVIDER", f"No Offer for {contract.name} meets the spec. {reasons}")


def _receipt_of(receipt: dict[str, Any]) -> Receipt:
    price = Price(receipt["price"]["amount"], receipt["price"]["unit"])
    return Receipt(receipt["cid"], receipt["trace"], receipt["task"], receipt["provider"], receipt["requester"], price)


def _whole_chunks(daemon: Daemon, events: Iterator[dict[str, Any]]) -> Iterator[Part[Any] | Receipt]:
    pieces: list[bytes] = []
    last: dict[str, Any] = {}
    for event in events:
        if pieces and event.get("index") != last["index"]:
            yield Part(last["type"], b"".join(pieces))
            pieces = []
        if event["event"] == "done":
            yield _receipt_of(event["receipt"])
        if event["event"] != "chunk":
            continue
        last = event
        part = part_of(daemon, event["type"], event["value"], event.get("encoding"))
        if not isinstance(part.value, bytes):
            yield part
            continue
        pieces.append(part.value)
        if len(part.value) != _PIECE_BYTES:
            yield Part(part.type, b"".join(pieces))
            pieces = []
