"""A file of our own events."""

from typing import get_args

from monitor.errors import EventError, InputError
from monitor.sources.json_events import split_events
from monitor.sources.reading.contents import Contents, Events, Part, Progress
from monitor.sources.reading.hints import OF_COLUMNS, Hints
from monitor.sources.reading.limits import MAX_CAMPAIGNS, MAX_REFUSED, MAX_TABLE_BYTES
from monitor.sources.tables.forms.records import first_records, flattened
from monitor.sources.tables.headings import role_of
from monitor.tracking.decoding import decode_exported
from monitor.tracking.event import REPORTS, EventType
from monitor.tracking.slips import meant_by
from monitor.wording import counted

_OWN_TYPES = frozenset(get_args(EventType))
_SURELY_REVERSED = 5


def holds_records(raw: bytes, hints: Hints) -> bool:
    """Whether the JSON is someone else's. An event that lacks a field is still an event, and is refused as one."""
    records = [flattened(record) for record in first_records(raw)] if len(raw) <= MAX_TABLE_BYTES else []
    keys = {key for record in records for key in record}
    is_ours = bool(keys & {"exposure", "elapsed"}) or any(each.get("type") in _OWN_TYPES for each in records)
    if any(key == "component" or meant_by(key) == "component" for key in keys):  # as in Bugzilla's records
        is_ours = is_ours or "timestamp" in keys or not any(role_of(key) == "dates" for key in keys)
        return not is_ours
    return bool(records) and (not is_ours or bool(hints.given(OF_COLUMNS)))


def read_json(raw: bytes, name: str, progress: Progress) -> Contents:
    noun, pieces = split_events(raw)
    events, refused = Events(), []
    for done, (number, end, message) in enumerate(pieces):
        try:
            events.add(number if noun == "line" else f"{noun} {number}", decode_exported(message))
        except EventError as error:
            refused.append(f"{name}, {noun} {number}: {error}")
            if len(refused) > MAX_REFUSED:
                raise InputError(f"has over {MAX_REFUSED:,} bad {noun}s; the first is {refused[0]}") from None
        if not done % 20_000:
            progress(end / len(raw))

    how = f"{'JSON Lines' if noun == 'line' else 'JSON'}, {counted(len(events), 'event')}"
    if _is_newest_first(events):
        events = Events(events.backwards())
        how += "; newest first"
    return Contents([Part(name, events, how)], refused=refused)


def _is_newest_first(events: Events) -> bool:
    """Only if no source ever moves forward; otherwise the order is that of arrival, as it would be live."""
    latest: dict[tuple[str, str, str], float] = {}
    falls = 0
    for event in events:
        if event.type not in REPORTS:  # an export, or a correction: both rest on the order as it is
            return False
        mark = event.seconds if event.exposure is None else event.exposure
        if mark is not None:
            before = latest.get(key := (event.component, event.campaign, event.source), mark)
            if mark > before or len(latest) > MAX_CAMPAIGNS:
                return False
            latest[key], falls = mark, falls + (mark < before)
    return falls >= _SURELY_REVERSED
