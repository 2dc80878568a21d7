"""Signed envelopes (envelope.md, "Checks on arrival", up to the signature)."""

from dataclasses import dataclass

from . import dagcbor
from .dagcbor import Map
from .errors import EvidenceError, invalid, malformed
from .link import Link
from .schema import MESSAGE_TYPES, conform
from .signature import SIGNATURE_SIZE, verifies

_NONCE_SIZE = 16
_DOMAIN = b"pervasive.link/envelope/1\0"
# A list of two, whose first is a string of 64 bytes.
_OPENING = b"\x82\x58\x40"
_PAYLOAD_OFFSET = len(_OPENING) + SIGNATURE_SIZE
_MAX_SIZE = 64 * 1024
_MAX_RECEIPT_SIZE = 1024 * 1024


@dataclass(frozen=True, slots=True, eq=False)
class Envelope:
    """An envelope that follows its schema and is signed by its sender."""

    cid: Link
    type: str
    sender: str
    audience: str | None
    overlay: str
    trace: str | None
    time: int
    expiry: int | None
    links: Map
    body: Map

    def must(self, holds: object, rule: str) -> None:
        """Refuses the evidence unless this envelope keeps to `rule`."""
        if not holds:
            raise invalid(f"{self.type} {self.cid} must {rule}")


def is_envelope(block: bytes) -> bool:
    return block.startswith(_OPENING[:1])


def open_envelope(block: bytes) -> Envelope:
    if len(block) > _MAX_RECEIPT_SIZE:
        raise EvidenceError("TOO_LARGE", "an envelope has more than 1 MiB")
    if not block.startswith(_OPENING):
        raise malformed("an envelope does not start with a signature of 64 bytes")
    signature, payload = dagcbor.decode(block)
    if not isinstance(payload, dict):
        raise malformed("an envelope's payload is not a map")
    _check_form(payload)
    if len(block) > _MAX_SIZE and payload["type"] != "TaskDone":
        raise EvidenceError("TOO_LARGE", "an envelope has more than 64 KiB")
    if not verifies(payload["sender"], _DOMAIN + block[_PAYLOAD_OFFSET:], signature):
        raise EvidenceError("BAD_SIGNATURE", f"{payload['type']} is not signed by {payload['sender']}")
    return Envelope(
        cid=Link.of(block),
        type=payload["type"],
        sender=payload["sender"],
        audience=payload.get("audience"),
        overlay=payload["overlay"],
        trace=payload.get("trace"),
        time=payload["time"],
        expiry=payload.get("expiry"),
        links=payload.get("links", {}),
        body=payload["body"],
    )


def _check_form(payload: Map) -> None:
    version = payload.get("version")
    if type(version) in (int, float) and version != 1:
        raise EvidenceError("UNSUPPORTED", f"an envelope is of version {version}; this checker knows 1")
    conform(payload, "Header")
    if len(payload["nonce"]) != _NONCE_SIZE:
        raise malformed(f"Header.nonce must have {_NONCE_SIZE} bytes")
    if required := payload.get("requires"):
        raise EvidenceError("UNSUPPORTED", f"an envelope requires {required[0]!a}, which this checker lacks")
    if payload["type"] not in MESSAGE_TYPES:
        raise EvidenceError("UNSUPPORTED", f"an envelope is of the unknown type {payload['type']!a}")
    conform(payload, payload["type"])
