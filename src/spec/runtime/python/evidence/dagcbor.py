"""Canonical DAG-CBOR (envelope.md, "Canonical encoding").

General CBOR libraries accept many encodings of one value. This reader accepts one.
"""

import math
import struct
from typing import Any

from .errors import EvidenceError, malformed
from .link import Link

Map = dict[str, Any]

_MAX_DEPTH = 64
_MAX_INTEGER = 2**53 - 1
# No valid block has more values than the largest envelope has bytes.
_MAX_VALUES = 1 << 20

_UNSIGNED, _NEGATIVE, _BYTES, _TEXT, _LIST, _MAP, _TAG, _SIMPLE = range(8)
_LINK_TAG = 42
_CONSTANTS = {0xF4: False, 0xF5: True, 0xF6: None}
_FLOAT64 = 0xFB
# For each longer form of an argument: its size, and the least value that needs it.
_FORMS = {24: (1, 24), 25: (2, 1 << 8), 26: (4, 1 << 16), 27: (8, 1 << 32)}


def decode(data: bytes) -> Any:
    reader = _Reader(data)
    value = reader.value(depth=1)
    if reader.offset != len(data):
        raise reader.fault("bytes follow the end")
    return value


def encode(value: Any) -> bytes:
    match value:
        case None | bool():
            return next(bytes([initial]) for initial, constant in _CONSTANTS.items() if constant is value)
        case int():
            return _head(_UNSIGNED, value) if value >= 0 else _head(_NEGATIVE, -1 - value)
        case float():
            return struct.pack(">Bd", _FLOAT64, value)
        case bytes():
            return _head(_BYTES, len(value)) + value
        case str():
            text = value.encode()
            return _head(_TEXT, len(text)) + text
        case Link():
            return _head(_TAG, _LINK_TAG) + encode(b"\0" + value.binary)
        case list():
            return _head(_LIST, len(value)) + b"".join(map(encode, value))
        case dict():
            # An encoded key starts with its length, so this sorts by length and then by bytes.
            pairs = sorted(encode(key) + encode(item) for key, item in value.items())
            return _head(_MAP, len(pairs)) + b"".join(pairs)
    raise TypeError(f"DAG-CBOR has no {type(value).__name__}")


def _head(major: int, argument: int) -> bytes:
    for info, (size, least) in reversed(_FORMS.items()):
        if argument >= least:
            return bytes([major << 5 | info]) + argument.to_bytes(size, "big")
    return bytes([major << 5 | argument])


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.offset = 0
        self.values = 0

    def fault(self, why: str) -> EvidenceError:
        return malformed(f"not canonical DAG-CBOR at byte {self.offset}: {why}")

    def value(self, depth: int) -> Any:
        self.values += 1
        if self.values > _MAX_VALUES:
            raise EvidenceError("TOO_LARGE", f"it has more than {_MAX_VALUES} values")
        initial = self._take(1)[0]
        major = initial >> 5
        if major == _SIMPLE:
            return self._simple(initial)
        argument = self._argument(initial)
        if major in (_UNSIGNED, _NEGATIVE):
            number = argument if major == _UNSIGNED else -1 - argument
            if abs(number) > _MAX_INTEGER:
                raise self.fault("an integer is past 2^53 - 1")
            return number
        if major == _BYTES:
            return self._take(argument)
        if major == _TEXT:
            return self._text(self._take(argument))
        if major == _TAG:
            return self._link(argument)
        if depth > _MAX_DEPTH:
            raise EvidenceError("TOO_DEEP", f"it nests more than {_MAX_DEPTH} deep")
        if major == _LIST:
            return [self.value(depth + 1) for _ in range(argument)]
        return self._map(argument, depth)

    def _take(self, size: int) -> bytes:
        if size > len(self.data) - self.offset:
            raise self.fault("it is cut short")
        self.offset += size
        return self.data[self.offset - size : self.offset]

    def _argument(self, initial: int) -> int:
        info = initial & 0x1F
        if info < 24:
            return info
        if info not in _FORMS:
            raise self.fault("a length is indefinite or reserved")
        size, least = _FORMS[info]
        argument = int.from_bytes(self._take(size), "big")
        if argument < least:
            raise self.fault("a number takes more bytes than it needs")
        return argument

    def _string(self, major: int, otherwise: str) -> bytes:
        initial = self._take(1)[0]
        if initial >> 5 != major:
            raise self.fault(otherwise)
        return self._take(self._argument(initial))

    def _simple(self, initial: int) -> bool | float | None:
        if initial in _CONSTANTS:
            return _CONSTANTS[initial]
        if initial != _FLOAT64:
            raise self.fault("a simple value is not false, true, null or a 64-bit float")
        number: float = struct.unpack(">d", self._take(8))[0]
        if not math.isfinite(number):
            raise self.fault("a float is not finite")
        if number.is_integer() and abs(number) <= _MAX_INTEGER:
            raise self.fault("a whole number is a float")
        return number

    def _text(self, encoded: bytes) -> str:
        try:
            return encoded.decode()
        except UnicodeDecodeError:
            raise self.fault("text is not UTF-8") from None

    def _link(self, tag: int) -> Link:
        if tag != _LINK_TAG:
            raise self.fault("a tag is not 42")
        content = self._string(_BYTES, "a link is not a byte string")
        link = Link(content[1:])
        if not content.startswith(b"\0") or not link.is_cid:
            raise self.fault("a link is not a CID")
        return link

    def _map(self, size: int, depth: int) -> Map:
        fields: Map = {}
        last = (-1, b"")
        for _ in range(size):
            key = self._string(_TEXT, "a map key is not text")
            if (len(key), key) <= last:
                raise self.fault("map keys are repeated or out of order")
            last = (len(key), key)
            name = self._text(key)
            fields[name] = self.value(depth + 1)
        slash, other = fields.get("/"), fields.get("bytes")
        if isinstance(slash, (str, int, float)) and type(slash) is type(other) and slash == other:
            raise self.fault('a map has the same value under "/" and "bytes"')
        return fields
