"""Signed notes of a log's size and root (evidence.md, "Checkpoints"; witness.md, "Cosignatures")."""

import base64
import re
from dataclasses import dataclass
from hashlib import sha256

from .did import public_key_of
from .errors import EvidenceError, malformed
from .merkle import HASH_SIZE
from .signature import verifies

_HEAD = re.compile(r"([^/\n]+)/[0-9a-f]{16}\n(0|[1-9][0-9]{0,14})\n([^\n]+)\n")
_SIGNATURE_LINE = re.compile(r"\u2014 ([^ +]+) ([^ ]+)")
_MAX_UTF16_UNITS = 16_384
_KEY_ID_SIZE = 4
_NOTE_KEY, _COSIGNATURE_KEY = b"\x01", b"\x04"
_TIME_SIZE = 8
_YEAR_10000 = 253_402_300_800


@dataclass(frozen=True, slots=True)
class Checkpoint:
    keeper: str
    size: int
    root: bytes


def open_checkpoint(note: str) -> Checkpoint:
    if len(note.encode("utf-16-le")) > 2 * _MAX_UTF16_UNITS:
        raise malformed("a checkpoint is too long")
    text, _, signatures = note.rpartition("\n\n")
    text += "\n"
    head = _HEAD.match(text)
    if head is None or public_key_of(head[1]) is None or not signatures.endswith("\n"):
        raise malformed("a checkpoint is not an origin, a size and a root, followed by signatures")
    keeper, root = head[1], _from_base64(head[3])
    if len(root) != HASH_SIZE:
        raise malformed("a checkpoint's root is not a SHA-256 hash")

    lines = [_signature_of(line) for line in signatures[:-1].split("\n")]
    key_id = _key_id(keeper, _NOTE_KEY)
    own = [signed[_KEY_ID_SIZE:] for name, signed in lines if name == keeper and signed[:_KEY_ID_SIZE] == key_id]
    if not own or not all(verifies(keeper, text.encode(), signature) for signature in own):
        raise EvidenceError("BAD_SIGNATURE", f"a checkpoint is not signed by {keeper}")
    for name, signed in lines:
        if name != keeper and signed[:_KEY_ID_SIZE] == _key_id(name, _COSIGNATURE_KEY):
            _check_cosignature(name, text, signed[_KEY_ID_SIZE:])
    return Checkpoint(keeper, int(head[2]), root)


def _check_cosignature(witness: str, text: str, stamped: bytes) -> None:
    time = int.from_bytes(stamped[:_TIME_SIZE], "big")
    message = f"cosignature/v1\ntime {time}\n{text}".encode()
    if time >= _YEAR_10000 or not verifies(witness, message, stamped[_TIME_SIZE:]):
        raise EvidenceError("BAD_SIGNATURE", f"a checkpoint is not co-signed by {witness}")


def _key_id(name: str, kind: bytes) -> bytes | None:
    key = public_key_of(name)
    return None if key is None else sha256(name.encode() + b"\n" + kind + key).digest()[:_KEY_ID_SIZE]


def _signature_of(line: str) -> tuple[str, bytes]:
    parts = _SIGNATURE_LINE.fullmatch(line)
    if parts is None:
        raise malformed("a checkpoint has a line that is not a signature")
    return parts[1], _from_base64(parts[2])


def _from_base64(text: str) -> bytes:
    try:
        decoded = base64.b64decode(text)
        if base64.b64encode(decoded).decode() == text:
            return decoded
    except ValueError:
        pass
    raise malformed("a checkpoint has a value that is not canonical base64")
