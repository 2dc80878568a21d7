"""Checks a receipt against the spec, and against the values that the caller holds. It asks no daemon."""

from collections.abc import Sequence
from typing import Any

from . import evidence as checker
from .client import Receipt
from .contract import Contract, Input, Output, Price
from .errors import PervasiveError
from .negotiation import check_terms
from .ports import Part, Ports, kind_of

#: One input, output or chunk, as bytes. It has one part unless it is multipart.
_Parts = list[Part[Any]]


def check_receipt(
    contract: Contract[Input, Output],
    evidence: bytes,
    *,
    receipt: str,
    provider: str,
    input: Input,
    output: Output,
    max_price: Price | None = None,
) -> Receipt:
    """Checks an exported trace, and that it holds this receipt, signed by this provider.

    The receipt must be for a completed task, under the spec's contract, price and policies, with this
    input and output. Gives what was signed, or raises PervasiveError.
    """
    task = _checked_task(contract, evidence, receipt, provider, input, max_price)
    values = _output_of(task, contract.output)
    if task.streamed:
        # A provider may stream text or bytes that the caller takes as one value.
        parts = [part for value in values for part in value]
        media_type = parts[0].type if parts else contract.output.forms[0].type
        joinable = kind_of(media_type) in ("text", "bytes") and not _is_multipart(contract.output, output)
        values = [[Part(media_type, b"".join(part.value for part in parts))]] if joinable else []
    _compare(receipt, contract.output, [output], values)
    return _receipt_of(receipt, task)


def check_stream_receipt(
    contract: Contract[Input, Output],
    evidence: bytes,
    *,
    receipt: str,
    provider: str,
    input: Input,
    chunks: Sequence[Output],
    max_price: Price | None = None,
) -> Receipt:
    """As `check_receipt`, with every chunk of a stream in order."""
    task = _checked_task(contract, evidence, receipt, provider, input, max_price)
    _compare(receipt, contract.output, chunks, _output_of(task, contract.output))
    return _receipt_of(receipt, task)


def _checked_task(
    contract: Contract[Input, Any], evidence: bytes, receipt: str, provider: str, input: Input, max_price: Price | None
) -> checker.Task:
    try:
        tasks = checker.check(evidence).tasks
    except checker.EvidenceError as error:
        raise PervasiveError(error.code, str(error)) from error
    task = next((task for task in tasks if task.receipt is not None and task.receipt == receipt), None)
    if task is None:
        raise _refusal(receipt, "it is not in the evidence")
    if task.provider != provider:
        raise _refusal(receipt, f"it was signed by {task.provider}")
    if task.status != "completed":
        raise _refusal(receipt, f"its task ended as {task.status}")
    if task.denied:
        raise _refusal(receipt, "its output broke a policy")
    price = Price(task.price.amount, task.price.unit)
    if faults := check_terms(contract, task.contract, price, task.policies, max_price):
        raise _refusal(receipt, "; ".join(faults))
    _compare(receipt, contract.input, [input], [_opened(task.input, contract.input)])
    return task


def _output_of(task: checker.Task, ports: Ports[Any]) -> list[_Parts]:
    if not task.streamed:
        return [_opened(task.output, ports)]
    if task.chunks is None:
        raise _withheld(ports)
    return [_opened(chunk, ports) for chunk in task.chunks]


def _opened(value: checker.Value | None, ports: Ports[Any]) -> _Parts:
    if value is None or any(part.data is None for part in value):
        raise _withheld(ports)
    return [Part(part.type, part.data) for part in value]


def _compare(receipt: str, ports: Ports[Any], held: Sequence[object], values: Sequence[_Parts]) -> None:
    def same(value: object, parts: _Parts) -> bool:
        if _is_multipart(ports, value):
            return ports.same(value, Part("multipart/mixed", parts))
        return len(parts) == 1 and ports.same(value, parts[0])

    if len(held) != len(values) or not all(map(same, held, values)):
        raise _refusal(receipt, f"it is for another {ports.side}")


def _is_multipart(ports: Ports[Any], value: object) -> bool:
    return kind_of(ports.wrap(value).type) == "parts"


def _receipt_of(cid: str, task: checker.Task) -> Receipt:
    price = Price(task.price.amount, task.price.unit)
    return Receipt(cid, task.trace, task.cid, task.provider, task.requester, price)


def _refusal(receipt: str, reason: str) -> PervasiveError:
    return PervasiveError("INVALID_EVIDENCE", f"The receipt {receipt} is refused: {reason}")


def _withheld(ports: Ports[Any]) -> PervasiveError:
    why = "it was erased, exported without payloads, or is a large file, which is only named"
    return PervasiveError("NOT_FOUND", f"The evidence does not hold the {ports.side}: {why}")
