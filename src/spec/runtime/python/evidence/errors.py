"""The one error that the checker raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from .link import Link


class EvidenceError(Exception):
    """Evidence was refused. Match on `code`; the message is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def malformed(message: str) -> EvidenceError:
    """Bytes are not in the protocol's form."""
    return EvidenceError("MALFORMED", message)


def invalid(message: str) -> EvidenceError:
    """Blocks that are each well formed do not agree."""
    return EvidenceError("INVALID_EVIDENCE", message)


@contextmanager
def in_block(cid: Link) -> Iterator[None]:
    """Adds to an error the block in which it was found."""
    try:
        yield
    except EvidenceError as error:
        raise EvidenceError(error.code, f"block {cid}: {error}") from None
