"""How values pass between modules: as JSON, through a daemon whose only numbers are doubles."""

import json

from runner_faults import Refusal

LARGEST_EXACT = 2**53


def to_json(value):
    def convert(member):
        if hasattr(member, "tolist"):  # NumPy's arrays and scalars
            return member.tolist()
        raise TypeError(f"it holds a value of type {type(member).__name__}")

    try:
        return json.dumps(value, default=convert, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise Refusal(f"gave a value that JSON cannot carry: {error}") from None


def pack(key, value, must_be_exact=False):
    """Gives {key: value}. Where the daemon would change the value, "exact" has its JSON as text too."""
    text = to_json(value)
    packed = {}

    def unfit(literal):
        if must_be_exact:
            raise Refusal(f"returned {literal[:40]}, which a run's output cannot hold as a number. Return it as text")
        packed["exact"] = text
        return literal

    def integer(literal):
        return int(literal) if abs(int(literal)) <= LARGEST_EXACT else unfit(literal)

    def real(literal):
        if float(literal).is_integer():
            packed["exact"] = text
        return float(literal)

    def mapping(members):
        # JavaScript puts such keys first, in rising order.
        if any(name.isdigit() for name in members):
            packed["exact"] = text
        return members

    packed[key] = json.loads(text, parse_int=integer, parse_float=real, parse_constant=unfit, object_hook=mapping)
    return packed


def unpack(packed, key):
    return json.loads(packed["exact"]) if "exact" in packed else packed[key]


def refill(old, new):
    """Gives `new`, within `old` where that can hold it, since code may have kept a reference to `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        members = {key: refill(old.get(key), member) for key, member in new.items()}
        old.clear()
        for key, member in members.items():
            old[key] = member
        return old
    if isinstance(old, list) and isinstance(new, list):
        old[:] = new
        return old
    return new


class SharedState:
    """global_state. It travels as JSON text for each key, and None for a key that was deleted."""

    def __init__(self):
        self.values = {}
        self.adopted = {}

    def snapshot(self):
        texts = {}
        for key, value in list(self.values.items()):
            try:
                if isinstance(key, str):
                    texts[key] = to_json(value)
            except Refusal:
                pass  # A lock or a connection stays with the module that made it.
        return texts

    def apply(self, changes):
        present = self.snapshot()
        for key, text in changes.items():
            if text is None:
                self.values.pop(key, None)
            elif text != present.get(key):
                self.values[key] = refill(self.values.get(key), json.loads(text))

    def adopt(self, history):
        """Takes the state that a list of changes leads to, in place of what was shared before."""
        merged = dict.fromkeys(self.adopted)
        for changes in history:
            merged.update(changes)
        self.apply(merged)
        self.adopted = {key: text for key, text in merged.items() if text is not None}

    def changes(self):
        before, self.adopted = self.adopted, self.snapshot()
        keys = {**before, **self.adopted}
        return {key: self.adopted.get(key) for key in keys if self.adopted.get(key) != before.get(key)}
