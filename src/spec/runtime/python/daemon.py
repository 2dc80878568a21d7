"""The HTTP API of the daemon on this machine."""

import hashlib
import hmac
import json
import os
import secrets
import socket
import sys
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException, HTTPResponse
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .errors import PervasiveError

_HANDSHAKE_SECONDS = 10
_PROOF_BYTES = 1024


class Daemon:
    """The daemon of a data folder: by default $PERVASIVE_DIR, or the platform's. Threads may share it."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self.folder = Path(folder or os.environ.get("PERVASIVE_DIR") or _default_folder())

    def evidence(self, trace: str) -> bytes:
        """A trace as a CAR file, with its inputs and outputs. A receipt's CID names its trace too."""
        return self.read(f"/v1/traces/{quote(trace, safe='')}/export")

    def read(self, path: str, body: object = None) -> bytes:
        """The answer to a GET, or with `body` to a POST."""
        with self.open(path, body) as answer:
            return answer.read()

    def get(self, path: str) -> Any:
        return json.loads(self.read(path))

    def post(self, path: str, body: object) -> Any:
        return json.loads(self.read(path, body))

    def open(self, path: str, body: object = None) -> "Answer":
        connection, token = self._connect()
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        answer = None
        try:
            with _losses():
                link = connection.sock
                if body is None:
                    connection.request("GET", path, headers=headers)
                else:
                    connection.request("POST", path, _encode(body), headers)
                response = connection.getresponse()
                if response.status != 200:
                    raise _error_of(json.loads(response.read()))
                answer = Answer(link, response)
                return answer
        finally:
            if answer is None:
                connection.close()

    def _connect(self) -> tuple[HTTPConnection, str]:
        """The recorded port may be another program's by now. The token goes only to a listener that has it."""
        absent = PervasiveError(
            "NO_DAEMON", f"No daemon is running in {self.folder}. Start one with: pervasive start --dir FOLDER"
        )
        try:
            port = int(json.loads((self.folder / "daemon.json").read_bytes())["apiPort"])
            token = (self.folder / "api.token").read_text().strip()
        except PermissionError as cause:
            raise PervasiveError("UNAUTHORIZED", f"Cannot read the API token: {cause}") from cause
        except (OSError, ValueError, KeyError, TypeError) as cause:
            raise absent from cause

        challenge = secrets.token_hex(16)
        proven = f"pervasive daemon\n{self.folder.stat().st_ino}\n{port}\n{challenge}"
        expected = hmac.new(token.encode(), proven.encode(), hashlib.sha256).hexdigest()
        connection = HTTPConnection("127.0.0.1", port, timeout=_HANDSHAKE_SECONDS)
        with suppress(OSError, OverflowError, HTTPException, ValueError, KeyError, TypeError):
            connection.request("GET", f"/healthz?challenge={challenge}")
            proof = json.loads(connection.getresponse().read(_PROOF_BYTES))["proof"]
            if hmac.compare_digest(proof, expected) and connection.sock is not None:
                connection.auto_open = 0
                connection.sock.settimeout(None)
                return connection, token
        connection.close()
        raise absent


class Answer:
    """A response that is being read. Closing it cancels what the request started."""

    def __init__(self, link: socket.socket, response: HTTPResponse) -> None:
        self._link = link
        self._response = response

    def read(self) -> bytes:
        with _losses():
            return self._response.read()

    def lines(self) -> Generator[dict[str, Any], None, None]:
        with _losses():
            for line in self._response:
                item = json.loads(line)
                if item.keys() == {"error"}:
                    raise _error_of(item)
                yield item

    def interrupt(self) -> None:
        """Ends the reading from another thread."""
        with suppress(OSError):
            self._link.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> "Answer":
        return self

    def __exit__(self, *_: object) -> None:
        self._response.close()
        self._link.close()


def connection_lost() -> PervasiveError:
    return PervasiveError("CONNECTION_LOST", "The daemon went away before it had answered")


@contextmanager
def _losses() -> Iterator[None]:
    try:
        yield
    except (OSError, HTTPException, json.JSONDecodeError) as cause:
        raise connection_lost() from cause


def _encode(body: object) -> bytes:
    # Half of a surrogate pair has no UTF-8, and is written as the escape that JSON has for it.
    return json.dumps(body, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")


def _error_of(body: dict[str, Any]) -> PervasiveError:
    error = body["error"]
    return PervasiveError(
        error["code"],
        error["message"],
        receipt=error.get("receipt"),
        task=error.get("task"),
        retry_after=error.get("retryAfter"),
    )


def _default_folder() -> Path:
    platform = sys.platform
    if platform == "darwin":
        return Path.home() / "Library/Application Support/pervasive-link"
    if platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "pervasive-link/Data"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "pervasive-link"
