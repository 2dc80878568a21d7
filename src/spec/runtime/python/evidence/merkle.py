"""Merkle trees of RFC 6962, with SHA-256."""

from collections.abc import Sequence
from hashlib import sha256

HASH_SIZE = 32


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\0" + leaf).digest()


def tree_root(leaves: Sequence[bytes]) -> bytes:
    """Section 2.1."""
    if not leaves:
        return sha256().digest()
    if len(leaves) == 1:
        return leaf_hash(leaves[0])
    split = 1 << (len(leaves) - 1).bit_length() - 1
    return _node_hash(tree_root(leaves[:split]), tree_root(leaves[split:]))


def includes(root: bytes, size: int, index: int, leaf: bytes, path: Sequence[bytes]) -> bool:
    """Whether `path` leads from the hash `leaf` to `root` (RFC 9162, section 2.1.3.2)."""
    if index >= size or any(len(item) != HASH_SIZE for item in (leaf, *path)):
        return False
    last, reached = size - 1, leaf
    for sibling in path:
        if last == 0:
            return False
        if index % 2 == 1 or index == last:
            reached = _node_hash(sibling, reached)
            while index % 2 == 0 and index != 0:
                index, last = index >> 1, last >> 1
        else:
            reached = _node_hash(reached, sibling)
        index, last = index >> 1, last >> 1
    return last == 0 and reached == root


def _node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()
