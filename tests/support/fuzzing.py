"""What the fuzzer feeds, and what must hold for any bytes. `tests/fuzz.py` drives it, and a test runs its seeds."""

import json
from contextlib import suppress
from pathlib import Path

from monitor import EventError, InputError
from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Question
from monitor.tracking.decoding import decode, from_mapping
from monitor.tracking.event import encode
from monitor.tracking.salvage import doubt_in

SAMPLES = Path(__file__).parent.parent / "samples"
_EVENTS = [
    {"component": "a", "exposure": 1.5, "id": "1", "source": "r", "signature": "s", "message": "m", "unit": "h"},
    {"component": "a", "campaign": 2, "type": "interval", "count": 2, "elapsed": 3, "breakdown": [{"severity": "x"}]},
    {"component": "a", "type": "progress", "timestamp": "2024-03-01T10:00:00+01:00", "campain": "x", "failures": 3},
    {"component": "a", "type": "interval", "count": 0, "exposure": 9, "test_run": {"tests": "AAAAAQ==", "failed": 1}},
    {"component": "a", "type": "retract", "select": {"from": 1, "id": "1"}, "scope": "events", "reason": "r"},
    {"component": "a", "type": "mark", "mark": {"kind": "settings", "settings": {"mtbf": 1}}, "monitor_time": 5},
]
_TICKETS = (
    b'{"total": 1, "issues": [{"fields": {"created": "2024-03-01", "labels": ["bug"], "type": {"name": "Task"}}}]}'
)
_HINTS = [
    Hints(),
    Hints(),
    Hints(gaps="1", time_unit="ms"),
    Hints(count_retries=True, test_exposure="tests"),
    Hints(times="1", counts="2", sort=True),
    Hints(dates="2", date_order="dmy", timezone="Europe/Berlin", component="x"),
    Hints(source_column="1", result_column="3", decimal="comma"),
]


def decoder(data, folder):
    """An event that is taken comes back the same from its own encoding, by the quick way and by the slow one."""
    try:
        event = decode(data)
    except EventError as error:
        with suppress(ValueError, RecursionError):
            doubt_in(json.loads(data), str(error))
        return
    again = from_mapping(json.loads(encode(event)))
    assert (again.component, again.campaign, again.failures) == (event.component, event.campaign, event.failures)
    assert sum(each.failures for each in event.by_kind()) == event.failures


def reader(data, folder):
    """A file is read or refused, and what is read could be sent. Its length picks the flags."""
    path = folder / "input"
    path.write_bytes(data)
    try:
        contents = read_file(path, _HINTS[len(data) % len(_HINTS)])
    except Question as question:
        question.whole_answers()  # which reads the file again with each
        return
    except InputError:
        return
    for part in contents.parts:
        for event in part.events:
            assert event.type == "mark" or decode(encode(event)).failures == event.failures


def _samples(*starts, suffixes=()):
    files = sorted(path for path in SAMPLES.rglob("*") if path.is_file() and not path.name.startswith("store-"))
    chosen = (path.read_bytes() for path in files if not suffixes or path.suffix in suffixes)
    return [data for data in chosen if len(data) < 20_000 and (not starts or data.lstrip().startswith(starts))]


def _lines(events):
    return [json.dumps(each).encode() for each in events]


TARGETS = {
    "decoder": (decoder, lambda: _lines(_EVENTS)),
    "events": (reader, lambda: [b"\n".join(_lines(_EVENTS)), json.dumps(_EVENTS, indent=1).encode()]),
    "tables": (reader, lambda: _samples(suffixes=(".csv", ".dat"))),
    "records": (reader, lambda: [*_samples(b"[", suffixes=(".json",)), _TICKETS]),
    "xml-reports": (reader, lambda: _samples(b"<")),
    "text-reports": (reader, lambda: _samples(b"{") + _samples(suffixes=(".tap",))),
}
"""Each with its seeds."""
