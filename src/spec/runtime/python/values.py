"""JSON values, as the node understands them: every number is a 64-bit float."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from .errors import Unfit

MAX_NESTING = 64
_SAFE_INTEGER = 2**53
#: From here on, the node writes a whole number with an exponent.
_PLAIN_INTEGER = 10**21


def to_json(value: object, depth: int = 0) -> Any:
    """A copy made of plain values. Raises Unfit for whatever would not arrive as it is."""
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, int):
        if not _survives(value):
            raise Unfit("has a whole number beyond 2^53, which would be rounded. Send it as a string")
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            raise Unfit(f"cannot be written as JSON: it has {value}")
        return value
    if not isinstance(value, (list, tuple, Mapping)):
        raise Unfit(f"cannot be written as JSON: it has a value of the type {type(value).__name__}")
    if depth >= MAX_NESTING:
        raise Unfit(f"nests more than {MAX_NESTING} levels")
    if not isinstance(value, Mapping):
        return [to_json(item, depth + 1) for item in value]
    if not all(isinstance(key, str) for key in value):
        raise Unfit("cannot be written as JSON: it has a key that is not a string")
    return {key: to_json(member, depth + 1) for key, member in value.items()}


def _survives(number: int) -> bool:
    if abs(number) <= _SAFE_INTEGER:
        return True
    return abs(number) < _PLAIN_INTEGER and Decimal(repr(float(number))) == number


def parse_json(data: bytes) -> Any:
    try:
        return to_json(json.loads(data.decode()))
    except (ValueError, RecursionError) as cause:
        raise Unfit("is not JSON") from cause


def json_key(value: Any) -> str:
    """Text that is the same for two values exactly when JSON Schema calls them equal."""
    if isinstance(value, list):
        return f"[{','.join(map(json_key, value))}]"
    if isinstance(value, dict):
        members = (f"{json.dumps(name)}:{json_key(value[name])}" for name in sorted(value))
        return f"{{{','.join(members)}}}"
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        # Adding zero turns -0 into 0.
        return repr(float(value) + 0.0).removesuffix(".0")
    return json.dumps(value)
