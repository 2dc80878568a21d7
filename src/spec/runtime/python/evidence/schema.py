"""Checks decoded values against the protocol's schemas, which schemas.json gathers."""

import json
import re
from functools import cache
from importlib import resources
from typing import Any

from .dagcbor import Map
from .errors import malformed
from .link import Link

_BUNDLE = json.loads(resources.files(__package__).joinpath("schemas.json").read_bytes())
_DEFINITIONS: dict[str, Map] = _BUNDLE["definitions"]
MESSAGE_TYPES = frozenset(_BUNDLE["messages"])

# Exact classes, since a bool is an int to isinstance.
_CLASSES: dict[str, tuple[type, ...]] = {
    "object": (dict,),
    "array": (list,),
    "string": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "bytes": (bytes,),
    "link": (Link,),
}


def conform(value: Any, name: str) -> None:
    """Raises MALFORMED unless `value` follows the schema of that name."""
    if fault := _fault(value, _DEFINITIONS[name]):
        raise malformed(name + fault)


def _fault(value: Any, schema: Map) -> str | None:
    """The path to the first fault, and what it is."""
    if "$ref" in schema and (fault := _fault(value, _DEFINITIONS[schema["$ref"]])):
        return fault
    if "type" in schema and type(value) not in _CLASSES[schema["type"]]:
        return f" must be of type {schema['type']}"
    if "enum" in schema and value not in schema["enum"]:
        return f" must be one of {schema['enum']}"
    if "anyOf" in schema and _fitting(value, schema["anyOf"]) == 0:
        return " has none of the forms that it may have"
    if "oneOf" in schema and _fitting(value, schema["oneOf"]) != 1:
        return " must have exactly one of its forms"
    match value:
        case int() | float():
            if not schema.get("minimum", value) <= value <= schema.get("maximum", value):
                return " is out of range"
        case str():
            if not _is_within(len(value), schema, "Length"):
                return " is too short or too long"
            if "pattern" in schema and not _compiled(schema["pattern"]).search(value):
                return f" must match {schema['pattern']}"
        case Link() if schema.get("type") == "link" and not value.is_sha256_v1:
            return " must be a CIDv1 with SHA-256"
        case list():
            return _list_fault(value, schema)
        case dict():
            return _map_fault(value, schema)
    return None


def _list_fault(items: list[Any], schema: Map) -> str | None:
    if not _is_within(len(items), schema, "Items"):
        return " has too few or too many items"
    if "items" in schema:
        for index, item in enumerate(items):
            if fault := _fault(item, schema["items"]):
                return f"[{index}]{fault}"
    return None


def _map_fault(fields: Map, schema: Map) -> str | None:
    if not _is_within(len(fields), schema, "Properties"):
        return " has too many fields"
    for name in schema.get("required", ()):
        if name not in fields:
            return f".{name} is missing"
    named = schema.get("properties", {})
    for name, value in fields.items():
        if "propertyNames" in schema and (fault := _fault(name, schema["propertyNames"])):
            return f" has a field whose name{fault}"
        inner = named.get(name, schema.get("additionalProperties"))
        if inner is not None and (fault := _fault(value, inner)):
            return f".{name}{fault}" if name in named else f"[{name[:64]!a}]{fault}"
    return None


def _fitting(value: Any, forms: list[Map]) -> int:
    return sum(_fault(value, form) is None for form in forms)


def _is_within(size: int, schema: Map, measure: str) -> bool:
    return bool(schema.get(f"min{measure}", 0) <= size <= schema.get(f"max{measure}", size))


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    # Python's $ also matches before a last newline. ECMAScript's does not.
    return re.compile(pattern[:-1] + r"\Z" if pattern.endswith("$") else pattern)
