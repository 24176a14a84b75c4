"""The event's one way in from bytes."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, get_args

import msgspec

from monitor.errors import EventError
from monitor.tracking.event import (
    CORRECTIONS,
    MAX_COUNT,
    MAX_MESSAGE,
    MAX_NAME,
    MAX_PORTIONS,
    MAX_TEXT,
    REPORTS,
    Event,
    EventType,
    Portion,
    Select,
    TestRun,
)
from monitor.tracking.slips import meant_by, stray_keys
from monitor.wording import suggestion

MAX_EVENT_BYTES = 256 * 1024
MAX_NESTING = 32

_decode_strictly = msgspec.json.Decoder(Event).decode
_decode_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_FIELDS = frozenset(Event.__struct_fields__)
_BRACKET, _BRACE, _BACKSLASH = b"[{\\"  # as numbers, which bytes are searched for much faster
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKETS = re.compile(rb"[][{}]")
_TEXT_FIELDS = ("component", "campaign", "source", "id", "signature")
_CUT_TO = {
    "message": MAX_MESSAGE,
    "url": MAX_MESSAGE,
    "severity": MAX_NAME,
    "unit": MAX_NAME,
    "reason": MAX_MESSAGE,
    "by": MAX_NAME,
}
_OF_CORRECTIONS = ("select", "scope", "reason", "by", "mark")
_SELECTORS = Select.__struct_encode_fields__
_EDGE_YEARS = {1: datetime(2, 1, 1, tzinfo=UTC), 9999: datetime(9998, 12, 31, tzinfo=UTC)}
"""In UTC such a time may fall off the calendar, so it is moved inwards. It stays as wrong as it was."""
_NUMBER = "a finite number, 0 or more"
_EXPECTED = {
    "component": f"text of 1 to {MAX_NAME} characters",
    "campaign": f"text of 1 to {MAX_NAME} characters",
    "source": f"text of up to {MAX_NAME} characters",
    "id": f"text of up to {MAX_TEXT:,} characters",
    "signature": f"text of up to {MAX_TEXT:,} characters",
    "exposure": _NUMBER,
    "elapsed": _NUMBER,
    "timestamp": "RFC 3339 with a time zone, or seconds since 1970",
    "count": f"a whole number from 0 to {MAX_COUNT:,}",
    "scope": '"failures" or "events"',
    "select.from": _NUMBER,
    "select.to": _NUMBER,
}


def decode(message: bytes) -> Event:
    """Raises `EventError`, and nothing else, whatever the bytes.

    >>> decode(b'{"component": "checkout", "exposure": 12.5}').exposure
    12.5
    >>> decode(b'{"component": "checkout", "exposure": NaN}')
    Traceback (most recent call last):
    monitor.errors.EventError: exposure: must be a finite number, 0 or more, not nan
    """
    if len(message) > MAX_EVENT_BYTES or not message.isascii() or _BRACKET in message or message.rfind(_BRACE) > 0:
        _check_form(message)
    try:
        event, keys = _decode_strictly(message), _decode_keys(message)
    except ValueError:
        return from_mapping(parse(message))  # slower, but it forgives more and explains better
    if not _FIELDS.issuperset(keys) and any(meant_by(key) for key in keys if key not in _FIELDS):
        return from_mapping(parse(message))
    if event.type not in REPORTS or event.select or event.mark or event.reason or event.by or event.scope:
        return from_mapping(parse(message))
    plain = event.count is None and event.elapsed is None and event.type != "interval"
    if isinstance(event.timestamp, datetime) and event.timestamp.year in _EDGE_YEARS:
        plain = False
    return event if plain and _BACKSLASH not in message else _checked(event)


def decode_exported(message: bytes) -> Event:
    """As `decode`, for a line of a file. The origin in an export is a whole state, so it may be of any size."""
    if len(message) > MAX_EVENT_BYTES and b'"mark":{"kind":"origin"' in message[:4096]:
        with suppress(ValueError, RecursionError):
            return _checked(_decode_strictly(message))
    return decode(message)


def parse(message: bytes) -> object:
    """Any JSON value within the limits on size and nesting."""
    _check_form(message)
    try:
        return json.loads(message.decode("utf-8-sig"))
    except json.JSONDecodeError as error:
        raise EventError(f"not valid JSON: {error.msg} at character {error.pos + 1}") from None
    except ValueError:
        raise EventError("not valid JSON: a number is too long") from None


def from_mapping(fields: object) -> Event:
    """A null is an absent field, and a whole number may stand for a name."""
    if not isinstance(fields, Mapping):
        raise EventError("an event must be a JSON object")
    names = [name for name in Event.__struct_fields__ if fields.get(name) is not None]
    if str(fields.get("type") or "failure") in REPORTS:  # on which a rig may have its own use for these keys
        names = [name for name in names if name not in _OF_CORRECTIONS]
    elif fields["type"] in ("retract", "restore", "acknowledge"):
        names = [name for name in names if name != "mark"]
    known: dict[str, Any] = {name: value for name in names if (value := _plain(name, fields[name])) is not None}
    if stray := stray_keys(fields):
        known["stray"] = stray
    if "component" not in known:
        near = next((f'; is "{key}" meant to be it?' for key in stray if meant_by(key) == "component"), "")
        raise EventError(f"is required{near}", "component")
    try:
        return _checked(msgspec.convert(known, Event))
    except msgspec.ValidationError as error:
        name = str(error).rpartition("`$.")[2].rstrip("`")
        outer, _, inner = name.partition(".")
        value = repr(known["select"].get(inner) if outer == "select" and inner else known.get(outer))[:60]
        if name == "type":
            raise EventError(f"{value} is unknown; {suggestion(value, get_args(EventType)[:-1])}", name) from None
        raise EventError(f"must be {_EXPECTED.get(name, 'valid')}, not {value}", name) from None


def _plain(name: str, value: Any) -> object:
    if hasattr(value, "item"):  # a NumPy scalar, from a notebook
        value = value.item()
    if name == "severity" and type(value) in (int, float) and abs(value) < 1e6:
        return f"{value:g}"
    if name in _CUT_TO:
        return _cut(name, value)
    if name == "monitor_time":
        return value if type(value) in (int, float) and 0 <= value < 1e100 else None
    if name == "stray":
        return stray_keys(value) or None if isinstance(value, Mapping) else None
    if name == "test_run":
        return _test_run(value)
    if name == "breakdown":
        return _breakdown(value)
    if name == "select":
        return _selectors(msgspec.to_builtins(value) if isinstance(value, Select) else value)
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise EventError("holds an unpaired surrogate", name) from None
    if name in _TEXT_FIELDS and type(value) is int:
        return str(value)
    return int(value) if name == "count" and isinstance(value, float) and value.is_integer() else value


def _cut(name: str, value: object) -> str | None:
    """A note is never a reason to refuse a failure. Half a link would lead nowhere."""
    if not isinstance(value, str) or (name == "url" and len(value) > _CUT_TO[name]):
        return None
    text = value.encode(errors="replace").decode()
    return text if len(text) <= _CUT_TO[name] else text[: _CUT_TO[name] - 1] + "…"


def _test_run(value: object) -> TestRun | None:
    """A rig may have its own use for this key."""
    try:
        run = msgspec.convert(value, TestRun)
        msgspec.json.encode(run)
    except ValueError:
        return None
    return run if run.tests or run.broken else None


def _breakdown(value: object) -> list[Portion] | None:
    """A rig may have its own use for this key."""
    try:
        portions = msgspec.to_builtins(value)[:MAX_PORTIONS] if isinstance(value, list) else []
        plain = [
            {name: _plain(name, stated) for name, stated in each.items() if stated is not None} for each in portions
        ]
        return msgspec.convert(plain, list[Portion]) or None
    except (AttributeError, TypeError, ValueError, RecursionError):
        return None


def _selectors(select: object) -> dict[str, object]:
    """Anything that was passed over here would widen the selection, so nothing is."""
    if not isinstance(select, Mapping) or not select:
        raise EventError(f"must be an object with any of {', '.join(_SELECTORS)}", "select")
    for name, value in select.items():
        if name not in _SELECTORS:
            raise EventError(f"{str(name)[:60]!r} is unknown; {suggestion(str(name), _SELECTORS)}", "select")
        if value is None:
            raise EventError("must not be null", f"select.{name}")
    return {name: _plain(name, value) for name, value in select.items()}


def _check_correction(event: Event) -> None:
    if not (event.reason or "").strip():
        raise EventError(f"is required in every {event.type} event: say why, in text", "reason")
    if (event.select is None) != (event.type in ("rejudge", "acknowledge")):
        needs = "is required in" if event.select is None else "does not fit"
        raise EventError(f"{needs} any {event.type} event", "select")
    if event.select and math.inf in (event.select.start, event.select.end):
        raise EventError(f"from and to must each be {_NUMBER}", "select")


def _checked(event: Event) -> Event:
    """The rules that the fields' types cannot state."""
    for name in ("exposure", "elapsed", "timestamp"):
        if getattr(event, name) == math.inf:
            raise EventError(f"must be {_EXPECTED[name]}, not inf", name)
    for name in ("component", "campaign"):
        if "\0" in getattr(event, name):
            raise EventError("must not hold a NUL character", name)
    if event.elapsed is not None and event.exposure is not None:
        raise EventError("cannot be given together with exposure", "elapsed")
    if event.type in CORRECTIONS or event.type == "acknowledge":
        _check_correction(event)
    elif event.type == "mark" and event.mark is None:
        raise EventError("is required in a mark, which only an export should hold", "mark")
    elif event.type == "interval":
        if event.count is None:
            raise EventError("is required in an interval event", "count")
    elif event.count not in (None, int(event.type == "failure")):
        raise EventError(f'{event.count} does not fit a {event.type} event; use type "interval"', "count")
    if isinstance(event.timestamp, datetime) and event.timestamp.year in _EDGE_YEARS:
        return msgspec.structs.replace(event, timestamp=_EDGE_YEARS[event.timestamp.year])
    return event


def _check_form(message: bytes) -> None:
    if len(message) > MAX_EVENT_BYTES:
        raise EventError(f"the event has {len(message):,} bytes, and the limit is {MAX_EVENT_BYTES:,}")
    try:
        message.decode()
    except UnicodeDecodeError as error:
        raise EventError(f"not valid UTF-8 at byte {error.start + 1}") from None
    if message.count(b"{") + message.count(b"[") > MAX_NESTING:
        depth = 0
        for bracket in _BRACKETS.findall(_STRINGS.sub(b"", message)):
            depth += 1 if bracket in b"[{" else -1
            if depth > MAX_NESTING:
                raise EventError(f"the event is nested more than {MAX_NESTING} deep")
