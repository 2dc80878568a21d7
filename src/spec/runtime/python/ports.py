"""A contract's input and output: which values fit, and how the HTTP API carries them."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, cast

from .errors import PervasiveError, Unfit
from .schema import Schema
from .values import json_key, parse_json, to_json

Value = TypeVar("Value")
Value_co = TypeVar("Value_co", covariant=True)


@dataclass(frozen=True)
class Part(Generic[Value_co]):
    """A value with its media type: a str for text, any value for JSON, parts for multipart, or else bytes."""

    type: str
    value: Value_co


@dataclass(frozen=True)
class Form:
    """One alternative of an input or output."""

    type: str
    schema: Schema | None = None


class Ports(Generic[Value]):
    """With one form of one media type, a value stands for itself. Otherwise it is a Part."""

    def __init__(self, side: Literal["input", "output"], *forms: Form) -> None:
        self.side = side
        self.forms = forms
        self._bare = len(forms) == 1 and "*" not in essence(forms[0].type)

    def validate(self, value: object) -> Value:
        """A checked copy of the value. Raises INVALID_INPUT or INVALID_OUTPUT."""
        return self.unwrap(self.wrap(value))

    def wrap(self, value: object) -> Part[Any]:
        """The value as it will arrive, with its media type."""
        return self._checked(Part(self.forms[0].type, value) if self._bare else value)

    def unwrap(self, part: Part[Any]) -> Value:
        return cast(Value, part.value if self._bare else part)

    def encode(self, value: object, key: str) -> dict[str, Any]:
        """The fields of a request that carry the value under `key`."""
        part = self.wrap(value)
        if kind_of(part.type) == "parts":
            return {"parts": [{"type": each.type, **_encoded(each, "value")} for each in part.value]}
        if self._bare or isinstance(part.value, bytes):
            return {**_encoded(part, key), **({"type": part.type} if isinstance(part.value, bytes) else {})}
        # Only bytes can name their media type.
        text = part.value if kind_of(part.type) == "text" else json_key(part.value)
        return {"type": part.type, **_encoded(Part(part.type, text.encode()), key)}

    def decode(self, part: Part[Any]) -> Value:
        """The value in a part that has arrived, which may still be bytes."""
        return self.unwrap(self._checked(part))

    def same(self, held: object, part: Part[Any]) -> bool:
        """Whether a part that has arrived is the value that is held."""
        return _comparable(self.wrap(held)) == _comparable(self.wrap(self.decode(part)))

    def _checked(self, given: object) -> Part[Any]:
        try:
            part = _normal(given)
            forms = [form for form in self.forms if _covers(form.type, part.type)]
            if not forms:
                raise Unfit(f"is {part.type}, not {' or '.join(form.type for form in self.forms)}")
            faults = [form.schema.fault(part.value) if form.schema else None for form in forms]
            if None not in faults:
                raise Unfit(f"does not fit its schema: {'; nor the next: '.join(map(str, faults))}")
            return part
        except Unfit as fault:
            raise PervasiveError(f"INVALID_{self.side.upper()}", f"The {self.side} {fault}") from None


def essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()


def kind_of(media_type: str) -> Literal["json", "text", "parts", "bytes"]:
    name = essence(media_type)
    if name.startswith("multipart/"):
        return "parts"
    if name == "application/json" or name.endswith("+json"):
        return "json"
    return "text" if re.search(r"^text/|(/|/x-|\+)(xml|yaml)$", name) else "bytes"


def _covers(accepted: str, given: str) -> bool:
    start, star, end = essence(accepted).replace("*/*", "*").partition("*")
    name = essence(given)
    return name.startswith(start) and name.endswith(end) if star else name == start


def _normal(part: object, inner: bool = False) -> Part[Any]:
    """A copy whose value is of the kind that its type has. Bytes are read as that kind."""
    if not isinstance(part, Part) or not re.fullmatch(r"[^/*]+/[^/*]+", essence(str(part.type))):
        raise Unfit("must be a Part with one media type, such as Part('text/plain', 'hello')")
    kind, value = kind_of(part.type), part.value
    if kind == "parts":
        if inner or not isinstance(value, (list, tuple)):
            raise Unfit("must be a list of parts, none of them multipart")
        return Part(part.type, [_normal(each, True) for each in value])
    if isinstance(value, (bytes, bytearray, memoryview)):
        data = bytes(value)
        if kind == "bytes":
            return Part(part.type, data)
        return Part(part.type, parse_json(data) if kind == "json" else _text(data))
    if kind == "json":
        return Part(part.type, to_json(value))
    if kind == "bytes" or not isinstance(value, str):
        raise Unfit(f"must be {'a string' if kind == 'text' else 'bytes'}, not {type(value).__name__}")
    return Part(part.type, _text(value.encode(errors="surrogatepass")))


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise Unfit("is not UTF-8 text") from None


def _encoded(part: Part[Any], key: str) -> Mapping[str, Any]:
    if isinstance(part.value, bytes):
        return {key: base64.b64encode(part.value).decode(), "encoding": "base64"}
    return {key: part.value}


def _comparable(part: Part[Any]) -> object:
    kind = kind_of(part.type)
    if kind == "parts":
        return [_comparable(each) for each in part.value]
    if kind == "text":
        # The node drops a byte-order mark from text that it is given as bytes.
        return essence(part.type), part.value.removeprefix("\ufeff")
    return essence(part.type), json_key(part.value) if kind == "json" else part.value
