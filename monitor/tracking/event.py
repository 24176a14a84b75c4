"""The event, and its one way in from bytes."""

import json
import math
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, TypeAlias, get_args

import msgspec
from msgspec import Meta, Struct

from monitor.errors import EventError
from monitor.wording import suggestion

MAX_EVENT_BYTES = 256 * 1024
MAX_NESTING = 32
MAX_NAME = 200
MAX_TEXT = 1024
MAX_COUNT = 1_000_000

Key: TypeAlias = tuple[str, str]
"""A component and one of its campaigns."""
EventType = Literal["failure", "progress", "interval", "close"]

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
Text = Annotated[str, Meta(max_length=MAX_TEXT)]
Amount = Annotated[float, Meta(ge=0)]


class Event(Struct, frozen=True, gc=False, omit_defaults=True):
    """One report from a test rig. Unknown fields are ignored."""

    component: Annotated[Name, Meta(description="The thing under test.")]
    campaign: Annotated[Name, Meta(description="One run of testing on it, usually a build or release.")] = "default"
    type: EventType = "failure"
    exposure: Annotated[Amount, Meta(description="Cumulative test time of this source in this campaign.")] | None = None
    elapsed: Annotated[Amount, Meta(description="In place of exposure: the test time this event adds.")] | None = None
    timestamp: Amount | Annotated[datetime, Meta(tz=True)] | None = None
    count: Annotated[int, Meta(ge=0, le=MAX_COUNT, description="The failures in an interval.")] | None = None
    source: Annotated[str, Meta(max_length=MAX_NAME, description="The rig or shard.")] = ""
    id: Annotated[Text, Meta(description="A repeat within the campaign's last 1,024 ids is ignored.")] | None = None
    signature: Annotated[Text, Meta(description="Repeats inside the merge window count once.")] | None = None

    @property
    def seconds(self) -> float | None:
        """The timestamp, in seconds since 1970."""
        return self.timestamp.timestamp() if isinstance(self.timestamp, datetime) else self.timestamp


_decode_strictly = msgspec.json.Decoder(Event).decode
_BRACKET, _BRACE, _BACKSLASH = b"[{\\"  # as numbers, which bytes are searched for much faster
_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKETS = re.compile(rb"[][{}]")
_TEXT_FIELDS = ("component", "campaign", "source", "id", "signature")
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
        event = _decode_strictly(message)
    except ValueError:
        return from_mapping(parse(message))  # slower, but it forgives more and explains better
    plain = event.count is None and event.elapsed is None and event.type != "interval"
    return event if plain and _BACKSLASH not in message else _checked(event)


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
    known = {name: _plain(name, fields[name]) for name in Event.__struct_fields__ if fields.get(name) is not None}
    if "component" not in known:
        raise EventError("is required", "component")
    try:
        return _checked(msgspec.convert(known, Event))
    except msgspec.ValidationError as error:
        name = str(error).rpartition("`$.")[2].rstrip("`")
        value = repr(known.get(name))[:60]
        if name == "type":
            raise EventError(f"{value} is unknown; {suggestion(value, get_args(EventType))}", name) from None
        raise EventError(f"must be {_EXPECTED.get(name, 'valid')}, not {value}", name) from None


def encode(event: Event) -> bytes:
    return msgspec.json.encode(event)


def _plain(name: str, value: Any) -> object:
    if hasattr(value, "item"):  # a NumPy scalar, from a notebook
        value = value.item()
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            raise EventError("holds an unpaired surrogate", name) from None
    if name in _TEXT_FIELDS and type(value) is int:
        return str(value)
    return int(value) if name == "count" and isinstance(value, float) and value.is_integer() else value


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
    if event.type == "interval":
        if event.count is None:
            raise EventError("is required in an interval event", "count")
    elif event.count not in (None, int(event.type == "failure")):
        raise EventError(f'{event.count} does not fit a {event.type} event; use type "interval"', "count")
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
