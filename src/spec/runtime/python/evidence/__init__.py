"""Checks pervasive-link evidence files, with no daemon, network or clock.

    task = check(car).require(receipt=cid, provider=did)
    task.require_output([("text/plain", b"HELLO")])

It does not evaluate the rules of policies. `Evidence.unchecked` says what a file leaves open.
"""

from .checked import Content, Evidence, Price, Task
from .errors import EvidenceError
from .value import Part, Value
from .verifier import check

__all__ = ["Content", "Evidence", "EvidenceError", "Part", "Price", "Task", "Value", "check"]
