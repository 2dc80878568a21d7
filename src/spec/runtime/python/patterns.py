"""Runs the automata that RE2 made of a schema's patterns, in time linear in the text."""

from bisect import bisect_left
from functools import lru_cache
from typing import Any

_LINE_START, _LINE_END, _TEXT_START, _TEXT_END, _WORD_EDGE, _NO_WORD_EDGE = (1 << bit for bit in range(6))
_REMEMBERED_STEPS = 4096


class Pattern:
    def __init__(self, compiled: dict[str, Any]) -> None:
        self.source: str = compiled["source"]
        self._automata = [_Automaton(automaton) for automaton in compiled["automata"]]

    def matches(self, text: str) -> bool:
        return all(automaton.finds(text) == automaton.wanted for automaton in self._automata)


class _Automaton:
    def __init__(self, compiled: dict[str, Any]) -> None:
        self.wanted: bool = compiled["wanted"]
        self._start: int = compiled["start"]
        self._states: list[dict[str, Any]] = compiled["states"]
        self._sets: list[list[int]] = compiled["sets"]
        self._step = lru_cache(_REMEMBERED_STEPS)(self._advance)

    def finds(self, text: str) -> bool:
        states: frozenset[int] | None = frozenset()
        before = ""
        for character in text:
            states = self._step(states, before, character)
            if states is None:
                return True
            before = character
        return self._step(states, before, "") is None

    def _advance(self, states: frozenset[int], before: str, character: str) -> frozenset[int] | None:
        """The states after `character`, or None if a match ends before it. "" is an end of the text."""
        place = _place(before, character)
        pending = [self._start, *states]
        seen: set[int] = set()
        following: set[int] = set()
        while pending:
            index = pending.pop()
            if index in seen:
                continue
            seen.add(index)
            state = self._states[index]
            if "match" in state:
                return None
            if "set" in state:
                if character and _holds(self._sets[state["set"]], ord(character)):
                    following.update(state["next"])
            elif state.get("at", 0) & ~place == 0:
                pending.extend(state["next"])
        return frozenset(following)


def _holds(ranges: list[int], code_point: int) -> bool:
    index = bisect_left(ranges, code_point)
    return index < len(ranges) and (index % 2 == 1 or ranges[index] == code_point)


def _place(before: str, after: str) -> int:
    place = _WORD_EDGE if _in_word(before) != _in_word(after) else _NO_WORD_EDGE
    place |= {"": _TEXT_START | _LINE_START, "\n": _LINE_START}.get(before, 0)
    return place | {"": _TEXT_END | _LINE_END, "\n": _LINE_END}.get(after, 0)


def _in_word(character: str) -> bool:
    return character.isascii() and (character.isalnum() or character == "_")
