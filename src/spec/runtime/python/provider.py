"""Serves capabilities through the daemon. Each task runs in a thread of its own."""

import logging
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from queue import SimpleQueue
from typing import Any
from urllib.parse import quote

from .contract import Contract, Input, Output
from .daemon import Answer, Daemon, connection_lost
from .errors import PervasiveError
from .ports import Ports
from .wire import given, part_of, slo_fields

_log = logging.getLogger(__name__)

#: The codes with which a handler can end its task. Any other error is TASK_FAILED.
_FAILURES = {"INVALID_INPUT", "INVALID_OUTPUT", "TOO_LARGE", "NOT_ALLOWED", "POLICY_DENIED", "TIMEOUT"}
_LONGEST_MESSAGE = 1000


@dataclass(frozen=True, kw_only=True)
class ServeOptions:
    """What the spec leaves to each provider."""

    #: Who may call: DIDs, attested claims, or "anyone". A daemon that others can reach needs it.
    allow: Sequence[str | Mapping[str, object]] | None = None
    #: Tasks of one capability that may run at once. Default: 64.
    concurrency: int | None = None
    #: The hash of the program, as "sha256:" and hex, for its receipts.
    code: str | None = None


class Task:
    """What a handler knows of its task."""

    def __init__(self, daemon: Daemon, event: dict[str, Any]) -> None:
        self.id: str = event["id"]
        self.trace: str = event["trace"]
        #: The caller's DID.
        self.requester: str = event["requester"]
        self.conversation: str | None = event.get("conversation")
        #: Set when the task is cancelled or passes its deadline, or the serving ends.
        self.cancelled = threading.Event()
        self._daemon = daemon

    def progress(self, fraction: float | None = None, message: str | None = None) -> None:
        """Reports how far the task has got, from 0 to 1. Only the latest report is sure to arrive."""
        with suppress(_Over):
            self._send("progress", given(fraction=fraction, message=message))

    def _send(self, action: str, body: object) -> None:
        try:
            self._daemon.post(f"/v1/agents/tasks/{quote(self.id, safe='')}/{action}", body)
        except PervasiveError as error:
            if error.code == "NOT_FOUND" or self.cancelled.is_set():
                raise _Over from error
            raise


class _Over(Exception):
    """The task has ended, so nothing more can be sent."""


@dataclass(frozen=True)
class Service:
    contract: Contract[Any, Any]
    run: Callable[[Any, Task], None]


def returning(contract: Contract[Input, Output], handler: Callable[[Input, Task], Output]) -> Service:
    def run(value: Input, task: Task) -> None:
        task._send("result", contract.output.encode(handler(value, task), "output"))

    return Service(contract, run)


def streaming(contract: Contract[Input, Output], handler: Callable[[Input, Task], Iterable[Output]]) -> Service:
    def run(value: Input, task: Task) -> None:
        chunks = handler(value, task)
        try:
            for chunk in chunks:
                task._send("chunk", contract.output.encode(chunk, "output"))
        finally:
            if isinstance(chunks, Generator):
                chunks.close()
        task._send("end", {})

    return Service(contract, run)


class Serving:
    """Capabilities that are advertised, until `stop` or the end of a `with` block."""

    def __init__(self, daemon: Daemon, services: Sequence[Service], options: ServeOptions | None) -> None:
        self._daemon = daemon
        self._answers: list[Answer] = []
        self._endings: SimpleQueue[BaseException | None] = SimpleQueue()
        try:
            for service in services:
                self._advertise(service, options or ServeOptions())
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """Returns after `stop`. Raises if the serving ends otherwise, as when the daemon stops."""
        ending = self._endings.get()
        self.stop()
        if ending is not None:
            raise ending

    def stop(self) -> None:
        """Withdraws the capabilities. Tasks that are running fail."""
        self._endings.put(None)
        for answer in self._answers:
            answer.interrupt()

    def __enter__(self) -> "Serving":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _advertise(self, service: Service, options: ServeOptions) -> None:
        contract = service.contract
        answer = self._daemon.open("/v1/agents", {**_terms_of(contract), **given(**asdict(options))})
        self._answers.append(answer)
        events = answer.lines()
        ready = next(events, None)
        if ready is None:
            raise connection_lost()
        if "warning" in ready:
            _log.warning("%s", ready["warning"])
        if contract.cid not in (None, ready["capability"]["cid"]):
            advice = "One of its policies may have been superseded: update the spec, and compile it again."
            raise PervasiveError("CONFLICT", f"The node made another contract of {contract.name}. {advice}")
        threading.Thread(target=self._attend, args=(service, answer, events), daemon=True).start()

    def _attend(self, service: Service, answer: Answer, events: Iterator[dict[str, Any]]) -> None:
        running: dict[str, Task] = {}
        try:
            with answer:
                for event in events:
                    if event["event"] == "task":
                        running[event["id"]] = Task(self._daemon, event)
                        threading.Thread(target=self._work, args=(service, event, running), daemon=True).start()
                    elif event["event"] == "cancel" and (task := running.get(event["id"])):
                        task.cancelled.set()
            raise connection_lost()
        except Exception as error:
            self._endings.put(error)
        for task in running.copy().values():
            task.cancelled.set()

    def _work(self, service: Service, event: dict[str, Any], running: dict[str, Task]) -> None:
        task = running[event["id"]]
        try:
            part = part_of(self._daemon, event["type"], event["input"], event.get("encoding"))
            service.run(service.contract.input.decode(part), task)
        except _Over:
            pass
        except BaseException as error:
            code = error.code if isinstance(error, PervasiveError) and error.code in _FAILURES else "TASK_FAILED"
            if code != "INVALID_INPUT":
                _log.exception("A task of %s failed", service.contract.name)
            # If this fails too, the task is over already, or the daemon is gone and `wait` says so.
            with suppress(_Over, PervasiveError):
                task._send("fail", {"code": code, "message": (str(error) or type(error).__name__)[:_LONGEST_MESSAGE]})
        finally:
            del running[task.id]


def _terms_of(contract: Contract[Any, Any]) -> dict[str, Any]:
    return given(
        name=contract.name,
        version=contract.version,
        description=contract.description,
        signature=contract.signature,
        input=_forms_of(contract.input),
        output=_forms_of(contract.output),
        idempotent=contract.idempotent,
        sideEffects=contract.side_effects,
        policies=contract.policies,
        tags=contract.tags,
        price=asdict(contract.price),
        slo=slo_fields(contract.slo),
    )


def _forms_of(ports: Ports[Any]) -> list[dict[str, Any]]:
    return [given(type=form.type, schema=form.schema.document if form.schema else None) for form in ports.forms]
