"""The formats that the node checks. Any other is only a note to the reader."""

import calendar
import ipaddress
import re
from collections.abc import Callable

_LONGEST = 320
_SPACE = r"\t-\r \u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff"
_SCHEME = r"[a-z][a-z0-9+.-]*:"
_ATOM = r"[a-z0-9!#$%&'*+/=?^_`{|}~-]+"
_LABEL = r"[a-z0-9](?:[a-z0-9-]*[a-z0-9])?"
_OCTET = r"(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"


def _any_case(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII | re.IGNORECASE)


_DATE = _any_case(r"(\d{4})-(\d\d)-(\d\d)")
_TIME = _any_case(r"(\d\d):(\d\d):(\d\d(?:\.\d+)?)(?:z|([+-])(\d\d)(?::?(\d\d))?)")
_SEPARATOR = _any_case(f"[t{_SPACE}]")
_DURATION = re.compile(r"P(?=.)(?:(\d+Y)?(\d+M)?(\d+D)?(T(?=\d)(\d+H)?(\d+M)?(\d+S)?)?|\d+W)", re.ASCII)
_HOST_LABEL = _any_case(_LABEL)


def _date(text: str) -> bool:
    match = _DATE.fullmatch(text)
    if match is None:
        return False
    year, month, day = map(int, match.groups())
    # The calendar repeats after 400 years, and has no year 0.
    return 1 <= month <= 12 and 1 <= day <= calendar.monthrange(400 + year % 400, month)[1]


def _time(text: str) -> bool:
    match = _TIME.fullmatch(text)
    if match is None:
        return False
    hour, minute, second = int(match[1]), int(match[2]), float(match[3])
    sign, zone_hour, zone_minute = -1 if match[4] == "-" else 1, int(match[5] or 0), int(match[6] or 0)
    if zone_hour > 23 or zone_minute > 59:
        return False
    if hour <= 23 and minute <= 59 and second < 60:
        return True
    # A leap second ends a day in UTC.
    utc_minute = minute - zone_minute * sign
    utc_hour = hour - zone_hour * sign - (utc_minute < 0)
    return utc_hour in (23, -1) and utc_minute in (59, -1) and second < 61


def _date_time(text: str) -> bool:
    parts = _SEPARATOR.split(text)
    return len(parts) == 2 and _date(parts[0]) and _time(parts[1])


def _hostname(text: str) -> bool:
    name = text.removesuffix(".")
    return len(name) <= 253 and all(len(label) <= 63 and _HOST_LABEL.fullmatch(label) for label in name.split("."))


def _ipv6(text: str) -> bool:
    try:
        return ipaddress.IPv6Address(text).scope_id is None
    except ValueError:
        return False


def _short(check: Callable[[str], object]) -> Callable[[str], object]:
    return lambda text: len(text) <= _LONGEST and check(text)


FORMATS: dict[str, Callable[[str], object]] = {
    "date": _short(_date),
    "time": _short(_time),
    "date-time": _short(_date_time),
    "duration": _short(_DURATION.fullmatch),
    "email": _short(_any_case(rf"{_ATOM}(?:\.{_ATOM})*@(?:{_LABEL}\.)+{_LABEL}").fullmatch),
    "hostname": _short(_hostname),
    "ipv4": _short(_any_case(rf"(?:{_OCTET}\.){{3}}{_OCTET}").fullmatch),
    "ipv6": _short(_ipv6),
    "uuid": _short(_any_case(r"(?:urn:uuid:)?[0-9a-f]{8}-(?:[0-9a-f]{4}-){3}[0-9a-f]{12}").fullmatch),
    "uri": _any_case(rf"{_SCHEME}[^{_SPACE}]*").fullmatch,
    "uri-reference": _any_case(
        rf"(?:(?:{_SCHEME})?//?)?(?:[^\\#{_SPACE}][^#{_SPACE}]*)?(?:#[^\\{_SPACE}]*)?"
    ).fullmatch,
}
