"""The Ed25519 rule (envelope.md). All curve arithmetic is libsodium's."""

from functools import lru_cache

from nacl import bindings
from nacl.exceptions import CryptoError

from .did import public_key_of

SIGNATURE_SIZE = 64

_GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493
# A multiple of 8, -1 modulo the group order, and left as it is by X25519's clamping.
_ORDER_PROBE = (5 * _GROUP_ORDER - 1).to_bytes(32, "little")


def verifies(did: str, message: bytes, signature: bytes) -> bool:
    """libsodium checks S, refuses an R of small order, and compares R's bytes with [S]B - [k]A.

    So once the key has prime order, an R that passes is canonical and has prime order too.
    """
    key = public_key_of(did)
    if key is None or len(signature) != SIGNATURE_SIZE or not _has_prime_order(key):
        return False
    try:
        bindings.crypto_sign_open(signature + message, key)
    except CryptoError:
        return False
    return True


@lru_cache(maxsize=1024)
def _has_prime_order(key: bytes) -> bool:
    if not bindings.crypto_core_ed25519_is_valid_point(key):
        return False
    # An unpatched libsodium passes a key with a component of order 2 (CVE-2025-69277), and PyNaCl's
    # wheels bring their own. The probe drops any such component, so only a sound key comes back.
    u = bindings.crypto_sign_ed25519_pk_to_curve25519(key)
    return bindings.crypto_scalarmult(_ORDER_PROBE, u) == u
