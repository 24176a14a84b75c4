"""Reads the messages of an existing topic as events."""

from contextlib import suppress

from msgspec import structs

from monitor.errors import EventError
from monitor.settings.schema import Mapping
from monitor.sources.kafka.framing import unframed
from monitor.sources.kafka.records import Record
from monitor.sources.kafka.writer import NATIVE_HEADER
from monitor.tracking.decoding import decode, from_mapping, parse
from monitor.tracking.event import Doubt, Event, Key
from monitor.tracking.salvage import doubt_in, doubts_in, read_loosely

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_NUMERIC = ("exposure", "elapsed", "count", "timestamp")


def translate(record: Record, mapping: Mapping) -> Event | None:
    """A consumer record's event; None for a message that is of no concern."""
    if NATIVE_HEADER in record.headers:
        return decode(record.value or b"")
    if record.value is None:  # a tombstone
        return None
    fields = _fields(parse(unframed(record.value)), record, mapping)
    try:
        return None if fields is None else from_mapping(fields)
    except EventError as error:
        raise EventError(f"{error} (read from {mapping.fields.get(error.field or '', 'nowhere')})") from None


def doubts_in_record(record: Record, mapping: Mapping | None, cause: str) -> list[tuple[Key, Doubt]]:
    """For a record that was refused. Where it names no component, its key is taken to."""
    message, keyed = record.value or b"", record.key.decode(errors="replace") if record.key else None
    with suppress(EventError):
        message = unframed(message)
    if mapping is None or NATIVE_HEADER in record.headers:
        return doubts_in(message, cause, keyed)
    body, is_whole = read_loosely(message)
    # What is broken cannot show that it is no failure.
    fields = _fields(body, record, mapping if is_whole else structs.replace(mapping, failure_when=None))
    found = fields and doubt_in(fields, cause, keyed, is_whole=is_whole or "campaign" not in mapping.fields)
    return [found] if found else []


def _fields(body: object, record: Record, mapping: Mapping) -> dict[str, object] | None:
    # Only mapped fields are read: the topic's own "type" or "id" may mean something else.
    fields = {name: _find(path, body, record) for name, path in mapping.fields.items()}
    for name in _NUMERIC:
        fields[name] = _as_number(fields.get(name))
    if isinstance(fields["timestamp"], int | float) and mapping.fields["timestamp"] != "$timestamp":
        fields["timestamp"] = min(fields["timestamp"], 1e300) / _PER_SECOND[mapping.timestamp_unit]

    conditions = (mapping.failure_when or {}).items()
    if not all(_is_one_of(_find(path, body, record), wanted) for path, wanted in conditions):
        if mapping.otherwise == "ignore":
            return None
        fields |= {"type": "progress", "count": None}
    elif fields.get("type") is None and "count" in mapping.fields:
        fields["type"] = "interval"
    return fields


def _find(path: str, body: object, record: Record) -> object:
    """`$key`, `$timestamp`, `=a constant`, or a dotted path into the message."""
    if path == "$key":
        return record.key and record.key.decode(errors="backslashreplace")
    if path == "$timestamp":
        return record.timestamp / 1000 if record.timestamp and record.timestamp > 0 else None
    if path.startswith("="):
        return path[1:]
    steps = path.split(".")
    while steps and isinstance(body, dict | list):
        if isinstance(body, list):
            index = int(steps[0]) if steps[0].isdecimal() else len(body)
            body, steps = body[index] if index < len(body) else None, steps[1:]
            continue
        # A key may hold dots itself, as OpenTelemetry's "service.name" does.
        taken = next((n for n in range(len(steps), 1, -1) if ".".join(steps[:n]) in body), 1)
        body, steps = body.get(".".join(steps[:taken])), steps[taken:]
    return None if steps else body


def _as_number(value: object) -> object:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _is_one_of(value: object, wanted: object) -> bool:
    def text(each: object) -> str:
        return str(each).lower() if isinstance(each, bool) else str(each)

    choices = [text(each) for each in (wanted if isinstance(wanted, list) else [wanted])]
    return value is not None and ("*" in choices or text(value) in choices)
