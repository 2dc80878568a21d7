"""Answers each line of JSON on stdin with what the Python checker makes of it. See drivers.mjs."""

import json
import resource
import sys
from base64 import b64decode, b64encode
from typing import Any

from evidence import Content, EvidenceError, Task, check
from evidence.checkpoint import open_checkpoint
from evidence.did import public_key_of
from evidence.envelope import open_envelope
from evidence.merkle import includes
from evidence.signature import verifies

Json = dict[str, Any]

SKEW = 60_000
HOUR = 3_600_000


def key(case: Json) -> Json:
    return {"key": (public_key_of(case["did"]) or b"").hex()}


def signature(case: Json) -> Json:
    message, signed = bytes.fromhex(case["message"]), bytes.fromhex(case["signature"])
    return {"holds": verifies(case["did"], message, signed)}


def inclusion(case: Json) -> Json:
    root, leaf, path = b64decode(case["root"]), b64decode(case["leafHash"]), case["proof"] or []
    return {"holds": includes(root, int(case["treeSize"]), int(case["leafIdx"]), leaf, list(map(b64decode, path)))}


def checkpoint(case: Json) -> Json:
    opened = open_checkpoint(case["note"])
    return {"size": opened.size, "root": b64encode(opened.root).decode()}


def envelope(case: Json) -> Json:
    """The checker stops after the signature. The rest are a receiver's checks, which the vectors cover too."""
    opened, now = open_envelope(b64decode(case["envelope"])), case["now"]
    faults = {
        "WRONG_OVERLAY": opened.overlay != case["overlay"] and opened.type != "Policy",
        "WRONG_PARTY": opened.audience not in (None, case["receiver"]),
    }
    if opened.expiry is not None:
        faults["MALFORMED"] = not 0 <= opened.expiry - opened.time <= HOUR
        faults["CLOCK_SKEW"] = opened.time > now + SKEW
        faults["EXPIRED"] = opened.expiry < now - SKEW
    for code, found in faults.items():
        if found:
            raise EvidenceError(code, "refused on arrival")
    return {"cid": str(opened.cid)}


def evidence(case: Json) -> Json:
    checked = check(b64decode(case["car"]))
    return {
        "exporter": checked.exporter,
        "unchecked": checked.unchecked,
        "tasks": [summary(task) for task in checked.tasks],
    }


def require(case: Json) -> Json:
    task = check(b64decode(case["car"])).require(**case["expect"])
    if "input" in case:
        task.require_input(content(case["input"]))
    if "output" in case:
        task.require_output(content(case["output"]))
    if "chunks" in case:
        task.require_chunks([content(chunk) for chunk in case["chunks"]])
    return {"task": task.cid}


def content(parts: list[Json]) -> Content:
    return [(part["type"], b64decode(part["data"])) for part in parts]


def summary(task: Task) -> Json:
    return {
        "task": task.cid,
        "trace": task.trace,
        "status": task.status,
        "requester": task.requester,
        "provider": task.provider,
        "contract": f"{task.name} {task.version} {task.contract}",
        "price": f"{task.price.amount} {task.price.unit}",
        "policies": " ".join(task.policies),
        "receipt": task.receipt or "",
        "error": task.error_code or "",
        "denied": task.denied,
    }


def main() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]), int(sys.argv[1])))
    kinds = {kind.__name__: kind for kind in (key, signature, inclusion, checkpoint, envelope, evidence, require)}
    for line in sys.stdin:
        case = json.loads(line)
        try:
            answer = kinds[case["kind"]](case)
        except EvidenceError as error:
            answer = {"code": error.code, "message": str(error)}
        print(json.dumps(answer))


if __name__ == "__main__":
    main()
