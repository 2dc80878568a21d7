"""CIDs (envelope.md, "Names")."""

import base64
import hashlib
import re
from dataclasses import dataclass

DAG_CBOR = b"\x01\x71\x12\x20"
RAW = b"\x01\x55\x12\x20"
LINK_SIZE = len(DAG_CBOR) + hashlib.sha256().digest_size

_VARINT = rb"(?:[\x00-\x7f]|[\x80-\xff]{1,6}[\x01-\x7f])"
_CID_V0 = re.compile(rb"\x12\x20.{32}", re.DOTALL)
_CID_V1 = re.compile(rb"\x01%b(?P<hash>%b)(?P<size>%b)(?P<digest>.*)" % ((_VARINT,) * 3), re.DOTALL)


@dataclass(frozen=True, slots=True)
class Link:
    """A CID in its binary form. `str` gives its base32 text."""

    binary: bytes

    @classmethod
    def of(cls, block: bytes, prefix: bytes = DAG_CBOR) -> "Link":
        return cls(prefix + hashlib.sha256(block).digest())

    @property
    def is_cid(self) -> bool:
        """Whether it is a CID of any kind, which will do in a field that no schema names."""
        if parts := _CID_V1.fullmatch(self.binary):
            size = sum((byte & 0x7F) << 7 * index for index, byte in enumerate(parts["size"]))
            return bool(size == len(parts["digest"]))
        return _CID_V0.fullmatch(self.binary) is not None

    @property
    def is_sha256_v1(self) -> bool:
        parts = _CID_V1.fullmatch(self.binary)
        return parts is not None and parts["hash"] + parts["size"] == b"\x12\x20"

    def __str__(self) -> str:
        return "b" + base64.b32encode(self.binary).decode().rstrip("=").lower()
