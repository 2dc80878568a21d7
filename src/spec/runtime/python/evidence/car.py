"""The CARv1 container (evidence.md, "The evidence file")."""

from collections.abc import Iterator

from . import dagcbor
from .errors import invalid, malformed
from .link import DAG_CBOR, LINK_SIZE, Link

_MAX_VARINT_SIZE = 7


def read_car(car: bytes) -> dict[Link, bytes]:
    """The blocks in file order, the root first. Each has the hash of its CID."""
    sections = _sections(car)
    header = next(sections, None)
    blocks: dict[Link, bytes] = {}
    for section in sections:
        cid, block = Link(bytes(section[:LINK_SIZE])), bytes(section[LINK_SIZE:])
        if len(section) < LINK_SIZE:
            raise malformed(f"block {len(blocks)} is too short to have a CID")
        if not cid.binary.startswith(DAG_CBOR):
            raise invalid(f"block {len(blocks)} is not named by a dag-cbor CIDv1 with SHA-256")
        if Link.of(block) != cid:
            raise invalid(f"block {cid} does not have the hash of its CID")
        if cid in blocks:
            raise invalid(f"block {cid} stands twice")
        blocks[cid] = block
    if not blocks:
        raise malformed("this is not a CAR file, or it has no blocks")
    if header != dagcbor.encode({"roots": [next(iter(blocks))], "version": 1}):
        raise invalid("this is not a CARv1 file whose one root is its first block")
    return blocks


def _sections(car: bytes) -> Iterator[memoryview]:
    rest = memoryview(car)
    while rest:
        size, used = _varint(rest)
        if size > len(rest) - used:
            raise malformed(f"the file is cut short in the section at byte {len(car) - len(rest)}")
        yield rest[used : used + size]
        rest = rest[used + size :]


def _varint(data: memoryview) -> tuple[int, int]:
    number = 0
    for index, byte in enumerate(data[:_MAX_VARINT_SIZE]):
        number |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            if byte == 0 and index > 0:
                raise invalid("a section's length is not a shortest varint")
            return number, index + 1
    raise malformed("a section does not start with its length")
