"""did:key, for Ed25519 keys (envelope.md, "Names")."""

_DID_PREFIX = "did:key:z"
_BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
_DIGITS = 47
_ED25519_CODEC = 0xED01


def public_key_of(did: str) -> bytes | None:
    """None if `did` is not an Ed25519 did:key."""
    digits = did.removeprefix(_DID_PREFIX)
    if digits != did and len(digits) == _DIGITS and set(digits) <= set(_BASE58):
        number = 0
        for digit in digits:
            number = number * 58 + _BASE58.index(digit)
        codec, key = divmod(number, 1 << 256)
        if codec == _ED25519_CODEC:
            return key.to_bytes(32, "big")
    return None
