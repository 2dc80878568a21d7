"""What a checked file says, and how to hold it to what the caller expects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .errors import EvidenceError, invalid
from .value import Value

Content = Sequence[tuple[str, bytes]]
"""The media type and the bytes of each part of a value."""


@dataclass(frozen=True)
class Price:
    amount: str
    unit: str


@dataclass(frozen=True)
class Task:
    """One task of a checked file. It may have failed: look at `status`."""

    cid: str
    trace: str
    status: str
    """completed, failed or cancelled, with a receipt; refused, unknown or open, without."""
    requester: str
    provider: str
    contract: str
    name: str
    version: str
    price: Price
    policies: tuple[str, ...]
    receipt: str | None
    error_code: str | None
    denied: bool
    """The requester has put on record that a policy made it refuse the output."""
    streamed: bool
    input: Value | None = field(repr=False)
    """None if it is withheld."""
    output: Value | None = field(repr=False)
    """None if it is withheld, is streamed, or there is none."""
    _read_chunks: Callable[[], tuple[Value, ...] | None] = field(repr=False, compare=False)

    @property
    def chunks(self) -> tuple[Value, ...] | None:
        """A stream's chunks in order. None if any is withheld, or the task is not streamed."""
        return self._read_chunks()

    def require_input(self, content: Content) -> None:
        self._require("input", self.input, content)

    def require_output(self, content: Content) -> None:
        self._require("output", self.output, content)

    def require_chunks(self, contents: Sequence[Content]) -> None:
        chunks = self.chunks
        if chunks is None:
            raise EvidenceError("NOT_FOUND", f"the file does not hold a whole stream of task {self.cid}")
        if len(chunks) != len(contents):
            raise invalid(f"task {self.cid} commits to {len(chunks)} chunks, not {len(contents)}")
        for index, (chunk, content) in enumerate(zip(chunks, contents)):
            self._require(f"chunk {index}", chunk, content)

    def _require(self, what: str, value: Value | None, content: Content) -> None:
        if value is None:
            raise EvidenceError("NOT_FOUND", f"the file does not hold the {what} of task {self.cid}")
        if len(value) != len(content) or not all(
            part.type == media_type and part.holds(data) for part, (media_type, data) in zip(value, content)
        ):
            raise invalid(f"task {self.cid} commits to another {what}")


@dataclass(frozen=True)
class Evidence:
    """A checked file. Anyone can make keys and a file that passes, so use `require` to say whom you expect."""

    root: str
    exporter: str
    scope: str
    overlay: str
    trace: str | None
    tasks: tuple[Task, ...]
    unchecked: tuple[str, ...]
    """What the file leaves open, or this checker does not look at, in words for people."""

    def require(
        self,
        *,
        receipt: str | None = None,
        task: str | None = None,
        contract: str | None = None,
        provider: str | None = None,
        requester: str | None = None,
    ) -> Task:
        """The task with that `receipt` and `task` CID, or the only one, if it is as the rest say."""
        found = [each for each in self.tasks if receipt in (None, each.receipt) and task in (None, each.cid)]
        if not found:
            raise EvidenceError("NOT_FOUND", "the file holds no such task or receipt")
        if len(found) > 1:
            raise EvidenceError("INVALID_ARGUMENT", f"the file holds {len(found)} tasks: name a receipt or a task")
        [only] = found
        for code, what, expected, actual in (
            ("WRONG_PARTY", "provider", provider, only.provider),
            ("WRONG_PARTY", "requester", requester, only.requester),
            ("INVALID_EVIDENCE", "contract", contract, only.contract),
        ):
            if expected not in (None, actual):
                raise EvidenceError(code, f"task {only.cid} has the {what} {actual}, not {expected}")
        return only
