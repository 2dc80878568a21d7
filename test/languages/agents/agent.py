"""Does what each line of stdin says with the generated code, and answers with a line."""

import base64
import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any

import odd
import shop
from shop import Part, PervasiveError, Task, contracts, models


class Shop(shop.Provider):
    def __init__(self) -> None:
        self.counting = 0

    def entry_echo(self, input: models.Entry, task: Task) -> models.Entry:
        return input

    def text_shout(self, input: str, task: Task) -> str:
        if input == "crash":
            raise RuntimeError("out of stock")
        if input == "reject":
            raise PervasiveError("INVALID_INPUT", "not that")
        return input.upper()

    def text_guard(self, input: str, task: Task) -> str:
        return task.requester

    def bytes_reverse(self, input: bytes, task: Task) -> bytes:
        return input[::-1]

    def any_echo(self, input: Part[Any], task: Task) -> Part[Any]:
        return input

    def numbers_count(self, input: models.NumbersCountInput, task: Task) -> Iterator[models.NumbersCountChunk]:
        self.counting += 1
        try:
            task.progress(0.5, "counting")
            for number in range(input["to"]):
                yield {"number": number}
        finally:
            self.counting -= 1

    def text_fill(self, input: list[int], task: Task) -> Iterator[str]:
        return ("a" * (size % 3) + "€" * (size // 3) for size in input)


def revive(value: dict[str, Any]) -> object:
    if value.keys() == {"$bytes"}:
        return base64.b64decode(value["$bytes"])
    if value.keys() == {"$digits"}:
        return int(value["$digits"])
    return Part(value["type"], value["value"]) if value.keys() == {"type", "value"} else value


def plain(value: Any) -> object:
    return {"$bytes": base64.b64encode(value).decode()} if isinstance(value, bytes) else asdict(value)


def contract_of(order: dict[str, Any]) -> shop.Contract[Any, Any]:
    contract: shop.Contract[Any, Any] = getattr(contracts, f"{order['name'].replace('.', '_').upper()}_CONTRACT")
    return contract


def price_of(order: dict[str, Any]) -> shop.Price | None:
    return shop.Price(**order["maxPrice"]) if "maxPrice" in order else None


def call(order: dict[str, Any]) -> object:
    daemon = shop.Daemon(order["dir"])
    options = shop.CallOptions(provider=order["provider"], max_price=price_of(order), timeout=order["timeout"] / 1000)
    result = getattr(shop.Client(daemon), order["name"].replace(".", "_"))(order["input"], options)
    if not isinstance(result, shop.Stream):
        return {"output": result.output, "receipt": result.receipt.cid, "car": daemon.evidence(result.receipt.trace)}
    chunks = list(islice(result, order.get("take")))
    if "take" in order:
        return {"chunks": chunks}
    return {"chunks": chunks, "receipt": result.receipt.cid, "car": daemon.evidence(result.receipt.trace)}


def check(order: dict[str, Any]) -> object:
    contract = contract_of(order)
    if "dir" in order:
        contract = shop.resolve(shop.Daemon(order["dir"]), contract, shop.CallOptions(provider=order["provider"]))
    claim = {key: order[key] for key in ("receipt", "provider", "input", "output", "chunks") if key in order}
    if "chunks" in order:
        return shop.check_stream_receipt(contract, order["car"], max_price=price_of(order), **claim).cid
    return shop.check_receipt(contract, order["car"], max_price=price_of(order), **claim).cid


def judge(order: dict[str, Any]) -> object:
    offer = order["offer"]
    ports = {side: tuple((port["type"], port.get("schema")) for port in offer["io"][side]) for side in offer["io"]}
    terms = shop.Offer(
        cid=offer["cid"],
        provider=offer["provider"],
        contract=offer["capability"]["cid"],
        input=ports["input"],
        output=ports["output"],
        price=shop.Price(**offer["price"]),
        slo=shop.Slo(**offer.get("slo", {})),
        policies=tuple(offer["policies"]),
    )
    return shop.check_offer(contract_of(order), terms, max_price=price_of(order))


def validate(order: dict[str, Any]) -> object:
    def verdict(value: object) -> object:
        try:
            return {"value": getattr(odd.contracts, f"CASE{order['schema']}_VALIDATOR").validate(value)}
        except odd.PervasiveError as error:
            return {"fault": str(error)}

    return [verdict(value) for value in order["values"]]


provider = Shop()
servings: list[shop.Serving] = []
ACTIONS: dict[str, Callable[[dict[str, Any]], object]] = {
    "serve": lambda order: servings.append(shop.serve(shop.Daemon(order["dir"]), provider)),
    "stop": lambda _: servings.pop().stop(),
    "wait": lambda _: servings.pop().wait(),
    "counting": lambda _: provider.counting,
    "describe": lambda _: contracts.ENTRY_ECHO_CONTRACT.description,
    "call": call,
    "check": check,
    "judge": judge,
    "validate": validate,
}

for line in sys.stdin.buffer:
    request = json.loads(line, object_hook=revive)
    try:
        answer = {"result": ACTIONS[request["do"]](request)}
    except PervasiveError as failure:
        answer = {"error": {"code": failure.code, "message": str(failure)}}
    print(json.dumps(answer, default=plain), flush=True)
