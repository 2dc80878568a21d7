"""Signed notes of a log's size and root (evidence.md, "Checkpoints")."""

import base64
import re
from dataclasses import dataclass
from hashlib import sha256

from .dagcbor import MAX_INTEGER
from .errors import EvidenceError, malformed
from .merkle import HASH_SIZE
from .signature import public_key_of, verifies

_TEXT = re.compile(r"([^/\n]+)/[0-9a-f]{16}\n(0|[1-9][0-9]{0,15})\n([^\n]+)\n(?:[^\n]+\n)*")
_SIGNATURE_LINE = re.compile(r"\u2014 ([^ +]+) ([^ ]+)")
_KEY_ID_SIZE = 4


@dataclass(frozen=True, slots=True)
class Checkpoint:
    keeper: str
    size: int
    root: bytes


def open_checkpoint(note: str) -> Checkpoint:
    text, gap, signatures = note.partition("\n\n")
    text += "\n"
    lines = _TEXT.fullmatch(text)
    if lines is None or not gap or not signatures.endswith("\n"):
        raise malformed("a checkpoint is not an origin, a size and a root, followed by signatures")
    checkpoint = Checkpoint(keeper=lines[1], size=int(lines[2]), root=_from_base64(lines[3]))
    if checkpoint.size > MAX_INTEGER or len(checkpoint.root) != HASH_SIZE:
        raise malformed("a checkpoint's size or root is out of range")

    key = public_key_of(checkpoint.keeper)
    key_id = sha256(checkpoint.keeper.encode() + b"\n\1" + key).digest()[:_KEY_ID_SIZE]
    own = [
        signed.removeprefix(key_id)
        for name, signed in map(_signature_of, signatures[:-1].split("\n"))
        if name == checkpoint.keeper and signed.startswith(key_id)
    ]
    if not own or not all(verifies(key, text.encode(), signature) for signature in own):
        raise EvidenceError("BAD_SIGNATURE", f"a checkpoint is not signed by {checkpoint.keeper}")
    return checkpoint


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
