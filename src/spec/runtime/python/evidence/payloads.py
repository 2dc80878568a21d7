"""The data that envelopes commit to (envelope.md, "Payloads")."""

from dataclasses import dataclass

from . import dagcbor
from .dagcbor import Map
from .envelope import Envelope
from .errors import EvidenceError, in_block, malformed
from .graph import Graph
from .link import Link
from .schema import conform
from .value import Part, Value

_SALT_SIZE = 16
_MAX_DATA = 8 * 1024 * 1024
_FRAMING, _PART_FRAMING = 128, 384
_MAX_SIZE = _MAX_DATA + _FRAMING + 1024 * _PART_FRAMING


@dataclass(frozen=True, slots=True)
class _Payload:
    value: Value
    previous: Link | None

    @property
    def size(self) -> int:
        return sum(part.size for part in self.value)


def _open_payload(block: bytes) -> _Payload:
    if len(block) > _MAX_SIZE:
        raise EvidenceError("TOO_LARGE", "it is larger than any Payload")
    fields = dagcbor.decode(block)
    conform(fields, "Payload")
    if len(fields["salt"]) != _SALT_SIZE:
        raise malformed(f"Payload.salt must have {_SALT_SIZE} bytes")
    content = fields["content"]
    value = tuple(map(_part_of, content if isinstance(content, list) else [content]))
    inline = sum(part.size for part in value if part.file is None)
    if inline > _MAX_DATA or len(block) - inline > _FRAMING + _PART_FRAMING * len(value):
        raise EvidenceError("TOO_LARGE", "a Payload has too much data, or too much beside its data")
    return _Payload(value, fields.get("previous"))


def _part_of(fields: Map) -> Part:
    if "data" in fields:
        return Part(fields["type"], len(fields["data"]), fields["data"], None)
    return Part(fields["type"], fields["size"], None, str(fields["file"]))


@dataclass(frozen=True, slots=True)
class _Chain:
    """What is present of a stream, from one chunk back."""

    length: int
    size: int
    is_whole: bool


class Payloads:
    """The Payloads to which a file's envelopes commit. Any of them may have been withheld."""

    def __init__(self, graph: Graph, attachments: dict[Link, bytes]) -> None:
        """Takes them out of `attachments`, and checks them against the envelopes."""
        self._attachments = attachments
        self._opened: dict[Link, _Payload] = {}
        self._chains: dict[Link, _Chain] = {}
        for envelope in graph.all("TaskStart", "TaskReply"):
            self._take(envelope, envelope.body["input"])
        for progress in graph.all("TaskProgress"):
            self._take(progress, progress.body.get("question"))
        for receipt in graph.all("TaskDone"):
            body, metrics = receipt.body, receipt.body["metrics"]
            self._take(receipt, body["input"], size=metrics["inputSize"])
            self._take(receipt, body.get("output"), body.get("chunks", 1), size=metrics["outputSize"])
            self._take(receipt, body.get("error", {}).get("detail"))

    def value(self, link: Link | None) -> Value | None:
        return self._opened[link].value if link in self._opened else None

    def chunks(self, last: Link | None) -> tuple[Value, ...] | None:
        """The stream that ends in `last`, if it is all there."""
        backwards = []
        while last in self._opened:
            backwards.append(self._opened[last].value)
            last = self._opened[last].previous
        return tuple(reversed(backwards)) if last is None else None

    def _take(self, owner: Envelope, last: Link | None, length: int = 1, size: int | None = None) -> None:
        chain = self._chain(last)
        if last is not None:
            fits = chain.length == length if chain.is_whole else chain.length < length
            owner.must(fits, f"commit by {last} to a chain of {length}")
        owner.must(not chain.is_whole or size in (None, chain.size), f"give the size of its data, {chain.size}")

    def _chain(self, link: Link | None) -> _Chain:
        """Each Payload is opened and measured once, however many envelopes share it."""
        fresh = []
        while link in self._attachments:
            with in_block(link):
                self._opened[link] = _open_payload(self._attachments.pop(link))
            fresh.append(link)
            link = self._opened[link].previous
        chain = self._chains[link] if link in self._chains else _Chain(0, 0, is_whole=link is None)
        for link in reversed(fresh):
            chain = _Chain(chain.length + 1, chain.size + self._opened[link].size, chain.is_whole)
            self._chains[link] = chain
        return chain
