"""Values and terms, as the HTTP API writes them."""

import base64
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

from .contract import Slo
from .daemon import Daemon
from .ports import Part, kind_of


def part_of(daemon: Daemon, media_type: str, value: Any, encoding: str | None) -> Part[Any]:
    if encoding == "base64":
        return Part(media_type, base64.b64decode(value))
    if encoding == "file":
        return Part(media_type, daemon.read(f"/v1/files/{quote(value, safe='')}/data"))
    if kind_of(media_type) != "parts":
        return Part(media_type, value)
    return Part(media_type, [part_of(daemon, each["type"], each["value"], each.get("encoding")) for each in value])


def slo_fields(slo: Slo) -> dict[str, Any] | None:
    return given(**asdict(slo)) or None


def given(**fields: Any) -> dict[str, Any]:
    """The fields that are not None."""
    return {name: value for name, value in fields.items() if value is not None}
