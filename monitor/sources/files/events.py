"""A file of our own events."""

from collections.abc import Callable

from monitor.errors import EventError
from monitor.sources.json_events import split_events
from monitor.sources.reading.contents import Contents, Events, Part
from monitor.tracking.decoding import decode_exported
from monitor.tracking.event import REPORTS
from monitor.wording import counted

_SURELY_REVERSED = 5


def read_json(raw: bytes, name: str, progress: Callable[[float], None]) -> Contents:
    piece, messages = split_events(raw)
    events, refused = Events(), []
    for number, message in enumerate(messages, 1):
        try:
            events.add(number if piece == "line" else f"{piece} {number}", decode_exported(message))
        except EventError as error:
            if message.strip():
                refused.append(f"{name}, {piece} {number}: {error}")
        if not number % 50_000:
            progress(number / len(messages))

    how = f"{'JSON Lines' if piece == 'line' else 'JSON'}, {counted(len(events), 'event')}"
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
            if mark > before:
                return False
            latest[key], falls = mark, falls + (mark < before)
    return falls >= _SURELY_REVERSED
