"""CIDs (envelope.md, "Names")."""

import base64
import hashlib
from dataclasses import dataclass

DAG_CBOR = b"\x01\x71\x12\x20"
RAW = b"\x01\x55\x12\x20"
LINK_SIZE = 36


@dataclass(frozen=True, slots=True)
class Link:
    """A CID in its binary form. `str` gives its base32 text."""

    binary: bytes

    @classmethod
    def of(cls, block: bytes, prefix: bytes = DAG_CBOR) -> "Link":
        return cls(prefix + hashlib.sha256(block).digest())

    @property
    def is_well_formed(self) -> bool:
        return len(self.binary) == LINK_SIZE and self.binary.startswith((DAG_CBOR, RAW))

    def __str__(self) -> str:
        return "b" + base64.b32encode(self.binary).decode().rstrip("=").lower()
