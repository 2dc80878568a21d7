"""Checks JSON values against a schema, which comes as the table of rules that the node reads it as."""

import json
import math
import operator
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .formats import FORMATS
from .patterns import Pattern
from .values import json_key

_Rule = dict[str, Any]
_Path = tuple[str, ...]
#: The names or indexes of the members of a value that a rule has looked at.
_Evaluated = set[str | int]

_BOUNDS = {
    "minimum": (">=", operator.ge),
    "maximum": ("<=", operator.le),
    "exclusiveMinimum": (">", operator.gt),
    "exclusiveMaximum": ("<", operator.lt),
}
_KEYWORDS = {
    *_BOUNDS,
    *"never type enum multipleOf minLength maxLength pattern format".split(),
    *"ref allOf anyOf oneOf not if then else".split(),
    *"minItems maxItems uniqueItems prefixItems items contains minContains maxContains unevaluatedItems".split(),
    *"minProperties maxProperties required properties patternProperties additionalProperties".split(),
    *"propertyNames dependentSchemas unevaluatedProperties".split(),
}


class _Fault(Exception):
    def __init__(self, path: _Path, reason: str) -> None:
        super().__init__(f"{'.'.join(path)[:200] or 'the value'} {reason}")
        self.depth = len(path)


@dataclass(frozen=True)
class _Place:
    value: Any
    path: _Path

    def member(self, key: str | int) -> "_Place":
        return _Place(self.value[key], (*self.path, str(key)))


class Schema:
    def __init__(self, cid: str, compiled: dict[str, Any]) -> None:
        self.cid = cid
        #: The JSON Schema itself.
        self.document: dict[str, Any] = compiled["document"]
        self._rules: list[_Rule] = compiled["rules"]
        self._patterns = [Pattern(pattern) for pattern in compiled["patterns"]]
        for rule in self._rules:
            if unknown := rule.keys() - _KEYWORDS:
                raise ValueError(f"The schema {cid} has keywords that are not checked: {sorted(unknown)}")
            if "enum" in rule:
                rule["enum"] = dict.fromkeys(map(json_key, rule["enum"]))

    def fault(self, value: Any) -> str | None:
        """The first fault of a JSON value, with the path of its field. None if there is none."""
        try:
            self._check(0, _Place(value, ()))
        except _Fault as fault:
            return str(fault)
        except RecursionError:
            return "the value takes too much work to check against this schema"
        return None

    def _check(self, index: int, place: _Place) -> _Evaluated:
        rule, value = self._rules[index], place.value
        for reason in self._own_faults(rule, value):
            raise _Fault(place.path, reason)
        evaluated = self._check_in_place(rule, place)
        if isinstance(value, list):
            self._check_items(rule, place, evaluated)
        elif isinstance(value, dict):
            self._check_properties(rule, place, evaluated)
        return evaluated

    def _attempt(self, index: int, place: _Place) -> _Evaluated | _Fault:
        try:
            return self._check(index, place)
        except _Fault as fault:
            return fault

    def _fits(self, index: int, place: _Place) -> bool:
        return isinstance(self._attempt(index, place), set)

    def _own_faults(self, rule: _Rule, value: Any) -> Iterator[str]:
        types = _types_of(value)
        if "never" in rule:
            yield "is not allowed"
        if "type" in rule and types.isdisjoint(rule["type"]):
            yield f"must be {','.join(rule['type'])}"
        if "enum" in rule and json_key(value) not in rule["enum"]:
            yield f"must be {' or '.join(rule['enum'])[:120]}"
        if "number" in types:
            yield from _number_faults(rule, float(value))
        elif "string" in types:
            yield from _size_faults(rule, "Length", len(value), "characters")
            if "pattern" in rule and not self._patterns[rule["pattern"]].matches(value):
                yield f'must match pattern "{self._patterns[rule["pattern"]].source}"'
            if "format" in rule and not FORMATS[rule["format"]](value):
                yield f'must match format "{rule["format"]}"'
        elif "array" in types:
            yield from _size_faults(rule, "Items", len(value), "items")
            if "uniqueItems" in rule and len(set(map(json_key, value))) < len(value):
                yield "must not hold the same item twice"
        elif "object" in types:
            yield from _size_faults(rule, "Properties", len(value), "properties")

    def _check_in_place(self, rule: _Rule, place: _Place) -> _Evaluated:
        evaluated: _Evaluated = set()
        required: list[int] = [rule["ref"]] if "ref" in rule else []
        required += rule.get("allOf", [])
        if "if" in rule:
            condition = self._attempt(rule["if"], place)
            branch = "else"
            if isinstance(condition, set):
                evaluated, branch = condition, "then"
            required += [rule[branch]] if branch in rule else []
        if isinstance(place.value, dict):
            required += [each["rule"] for each in rule.get("dependentSchemas", []) if each["name"] in place.value]
        for index in required:
            evaluated |= self._check(index, place)
        if "not" in rule and self._fits(rule["not"], place):
            raise _Fault(place.path, "must NOT be valid")
        if "anyOf" in rule:
            evaluated.update(*self._choose(rule["anyOf"], place, math.inf, "a schema in anyOf"))
        if "oneOf" in rule:
            evaluated.update(*self._choose(rule["oneOf"], place, 1, "exactly one schema in oneOf"))
        return evaluated

    def _choose(self, choices: list[int], place: _Place, most: float, wanted: str) -> list[_Evaluated]:
        outcomes = [self._attempt(index, place) for index in choices]
        fitting = [outcome for outcome in outcomes if isinstance(outcome, set)]
        if 1 <= len(fitting) <= most:
            return fitting
        # Of the faults of several alternatives, the one that got furthest into the value says the most.
        faults = [] if fitting else [outcome for outcome in outcomes if isinstance(outcome, _Fault)]
        raise max([_Fault(place.path, f"must match {wanted}"), *faults], key=lambda fault: fault.depth)

    def _check_items(self, rule: _Rule, place: _Place, evaluated: _Evaluated) -> None:
        positions = range(len(place.value))
        first = rule.get("prefixItems", [])
        for position in positions:
            index = first[position] if position < len(first) else rule.get("items")
            if index is not None:
                self._check(index, place.member(position))
                evaluated.add(position)
        if "contains" in rule:
            count = sum(self._fits(rule["contains"], place.member(position)) for position in positions)
            for reason in _size_faults({"minContains": 1, **rule}, "Contains", count, "items that fit contains"):
                raise _Fault(place.path, reason)
            # As in the node, though the standard counts only the items that fit.
            evaluated.update(positions)
        self._check_rest(rule.get("unevaluatedItems"), place, [*positions], evaluated)

    def _check_properties(self, rule: _Rule, place: _Place, evaluated: _Evaluated) -> None:
        names: list[str] = list(place.value)
        for name in rule.get("required", []):
            if name not in place.value:
                raise _Fault((*place.path, name), "is required")
        if "propertyNames" in rule:
            for name in names:
                if not self._fits(rule["propertyNames"], _Place(name, ())):
                    raise _Fault((*place.path, name), "is not allowed as a name")
        described = [(each["name"], each["rule"]) for each in rule.get("properties", []) if each["name"] in place.value]
        for each in rule.get("patternProperties", []):
            described += [(name, each["rule"]) for name in filter(self._patterns[each["pattern"]].matches, names)]
        for name, index in described:
            self._check(index, place.member(name))
        own: _Evaluated = {name for name, _ in described}
        self._check_rest(rule.get("additionalProperties"), place, [*names], own)
        evaluated |= own
        self._check_rest(rule.get("unevaluatedProperties"), place, [*names], evaluated)

    def _check_rest(self, index: int | None, place: _Place, keys: list[str | int], evaluated: _Evaluated) -> None:
        if index is None:
            return
        for key in keys:
            if key not in evaluated:
                self._check(index, place.member(key))
        evaluated.update(keys)


def load_schemas(path: Path) -> dict[str, Schema]:
    """The schemas of a generated schemas.json, by CID."""
    return {cid: Schema(cid, compiled) for cid, compiled in json.loads(path.read_bytes())["schemas"].items()}


def _types_of(value: Any) -> set[str]:
    if isinstance(value, bool):
        return {"boolean"}
    if isinstance(value, (int, float)):
        return {"number", "integer"} if value % 1 == 0 else {"number"}
    if isinstance(value, str):
        return {"string"}
    return {"null" if value is None else "array" if isinstance(value, list) else "object"}


def _size_faults(rule: _Rule, measure: str, size: int, unit: str) -> Iterator[str]:
    if size < rule.get(f"min{measure}", 0):
        yield f"must NOT have fewer than {rule[f'min{measure}']} {unit}"
    if size > rule.get(f"max{measure}", size):
        yield f"must NOT have more than {rule[f'max{measure}']} {unit}"


def _number_faults(rule: _Rule, number: float) -> Iterator[str]:
    for keyword, (sign, holds) in _BOUNDS.items():
        if keyword in rule and not holds(number, float(rule[keyword])):
            yield f"must be {sign} {rule[keyword]}"
    if "multipleOf" in rule and not _is_multiple(number, float(rule["multipleOf"])):
        yield f"must be a multiple of {rule['multipleOf']}"


def _is_multiple(number: float, unit: float) -> bool:
    """0.07 is a multiple of 0.01, though the nearest floats are not."""
    if unit.is_integer():
        return math.fmod(number, unit) == 0
    times = number / unit
    return math.isfinite(times) and abs(times - round(times)) <= 4 * sys.float_info.epsilon * abs(times)
