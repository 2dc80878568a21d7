"""Inputs, outputs and chunks, and the files that they name (envelope.md, "Files")."""

from dataclasses import dataclass

from . import dagcbor
from .link import RAW, Link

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


def _file_link(data: bytes) -> Link:
    starts = range(0, len(data), _FILE_CHUNK_SIZE)
    chunks = [Link.of(data[start : start + _FILE_CHUNK_SIZE], RAW) for start in starts]
    return Link.of(dagcbor.encode({"schema": "pl.schema/File.v1", "size": len(data), "chunks": chunks}))
