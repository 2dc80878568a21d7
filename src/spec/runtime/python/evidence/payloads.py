"""The data that envelopes commit to (envelope.md, "Payloads" and "Files")."""

from collections.abc import Iterator
from dataclasses import dataclass

from . import dagcbor
from .dagcbor import Map
from .envelope import Envelope
from .errors import EvidenceError, invalid, malformed
from .graph import Graph
from .link import RAW, Link
from .schema import conform

_SALT_SIZE = 16
_MAX_DATA = 8 * 1024 * 1024
_FRAMING, _PART_FRAMING = 128, 384
MAX_PAYLOAD_SIZE = _MAX_DATA + _FRAMING + 1024 * _PART_FRAMING
_FILE_CHUNK_SIZE = 1024 * 1024


@dataclass(frozen=True, slots=True)
class Part:
    """Data of one media type. It has either `data`, or the CID of a `file` that is not in the evidence."""

    type: str
    size: int
    data: bytes | None
    file: str | None

    def holds(self, data: bytes) -> bool:
        """Whether these are the bytes that were committed to."""
        if self.file is None:
            return data == self.data
        return len(data) == self.size and str(_file_link(data)) == self.file


Value = tuple[Part, ...]


@dataclass(frozen=True, slots=True)
class Payload:
    value: Value
    previous: Link | None

    @property
    def size(self) -> int:
        return sum(part.size for part in self.value)


def open_payload(fields: Map, block_size: int) -> Payload:
    conform(fields, "Payload")
    if len(fields["salt"]) != _SALT_SIZE:
        raise malformed(f"Payload.salt must have {_SALT_SIZE} bytes")
    content = fields["content"]
    value = tuple(map(_part_of, content if isinstance(content, list) else [content]))
    inline = sum(part.size for part in value if part.file is None)
    if inline > _MAX_DATA or block_size - inline > _FRAMING + _PART_FRAMING * len(value):
        raise EvidenceError("TOO_LARGE", "a Payload has too much data, or too much beside its data")
    return Payload(value, fields.get("previous"))


def _part_of(fields: Map) -> Part:
    if "data" in fields:
        return Part(fields["type"], len(fields["data"]), fields["data"], None)
    return Part(fields["type"], fields["size"], None, str(fields["file"]))


def _file_link(data: bytes) -> Link:
    starts = range(0, len(data), _FILE_CHUNK_SIZE)
    chunks = [Link.of(data[start : start + _FILE_CHUNK_SIZE], RAW) for start in starts]
    return Link.of(dagcbor.encode({"schema": "pl.schema/File.v1", "size": len(data), "chunks": chunks}))


@dataclass(frozen=True, slots=True)
class _Chain:
    """What is present of a stream, from one chunk back."""

    length: int
    size: int
    is_whole: bool


class Payloads:
    """The Payloads of one file. Any of them may have been withheld."""

    def __init__(self, present: dict[Link, Payload]) -> None:
        self._present = present
        self._chains: dict[Link, _Chain] = {}

    def value(self, link: Link | None) -> Value | None:
        return self._present[link].value if link in self._present else None

    def chunks(self, last: Link | None) -> tuple[Value, ...] | None:
        if not self._chain(last).is_whole:
            return None
        return tuple(self._present[link].value for link in self._back_from(last))[::-1]

    def check(self, graph: Graph) -> None:
        """Every Payload must be committed to, and agree with its Receipt."""
        single = [envelope.body["input"] for envelope in graph.all("TaskStart", "TaskReply")]
        single += [progress.body.get("question") for progress in graph.all("TaskProgress")]
        for receipt in graph.all("TaskDone"):
            self._check_receipt(receipt)
            single.append(receipt.body.get("error", {}).get("detail"))
            if "chunks" not in receipt.body:
                single.append(receipt.body.get("output"))
        committed = set(single)
        for link, payload in self._present.items():
            if link in committed and payload.previous is not None:
                raise invalid(f"Payload {link} has a previous, but is not a chunk of a stream")
            if link not in committed and link not in self._chains:
                raise invalid(f"nothing in the file commits to Payload {link}")

    def _check_receipt(self, receipt: Envelope) -> None:
        body, metrics = receipt.body, receipt.body["metrics"]
        given = self._present.get(body["input"])
        receipt.must(given is None or given.size == metrics["inputSize"], "give its input's size")
        if "output" not in body:
            return
        chain, count = self._chain(body["output"]), body.get("chunks", 1)
        receipt.must(chain.length == count if chain.is_whole else chain.length < count, "count its chunks")
        receipt.must(not chain.is_whole or chain.size == metrics["outputSize"], "give its output's size")

    def _chain(self, last: Link | None) -> _Chain:
        """Each chunk is measured once, however many Receipts share it."""
        unmeasured = []
        link = last
        while link in self._present and link not in self._chains:
            unmeasured.append(link)
            link = self._present[link].previous
        chain = self._chains[link] if link in self._chains else _Chain(0, 0, is_whole=link is None)
        for link in reversed(unmeasured):
            chain = _Chain(chain.length + 1, chain.size + self._present[link].size, chain.is_whole)
            self._chains[link] = chain
        return chain

    def _back_from(self, link: Link | None) -> Iterator[Link]:
        while link is not None:
            yield link
            link = self._present[link].previous
