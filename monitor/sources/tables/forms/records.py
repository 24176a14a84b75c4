"""JSON records, as trackers export them: a list, JSON Lines, or a list inside an API's answer. Each key is a column."""

import json
import math
from collections.abc import Iterator

import msgspec

from monitor.errors import InputError
from monitor.sources.json_events import split_events
from monitor.sources.reading.limits import MAX_CELLS, MAX_ROW
from monitor.sources.tables.grid import Cell, Grid, as_text

_LISTS = ("issues", "bugs", "items", "value", "workItems", "incidents", "records", "results", "rows", "data")
_TOTALS = ("total", "total_count", "total_matches")
_NEXT_PAGE = ("nextPageToken", "continuationToken", "nextPage", "next")
_Envelope = msgspec.defstruct(
    "_Envelope", [(name, msgspec.Raw, msgspec.Raw()) for name in _LISTS + _TOTALS + _NEXT_PAGE]
)
_NAMES = ("name", "login", "displayName", "title", "value")
_LONGEST_CELL = 4096


def records_grid(raw: bytes) -> Grid:
    listed, total = _unwrapped(raw)
    grid, places, room = Grid("JSON records"), dict[str, int](), MAX_CELLS
    for number, record in _records(listed):
        fields = flattened(record)
        for name in fields:
            places.setdefault(name, len(places))
        if (room := room - len(places)) < 0:
            raise InputError(f"its records span over {MAX_CELLS:,} cells, which is the limit")
        grid.add(number, [fields.get(name, "") for name in places])
    if total > len(grid):
        whole = "its" if total == math.inf else f"{total:,}"
        raise InputError(f"is one page of an answer, with {len(grid):,} of {whole} records; export them all")
    grid.header = list(places)
    return grid


def first_records(raw: bytes) -> Iterator[dict[str, object]]:
    """As far as they can be read."""
    try:
        for done, (_, record) in enumerate(_records(_unwrapped(raw)[0])):
            yield record
            if done == 100:
                return
    except InputError:
        return


def flattened(record: dict[str, object]) -> dict[str, Cell]:
    """
    >>> flattened({"id": 7, "fields": {"issuetype": {"name": "Bug"}}, "labels": [{"name": "ui"}, "bug"], "x": None})
    {'id': 7.0, 'labels': 'ui, bug', 'x': '', 'issuetype': 'Bug'}
    """
    inner = record.get("fields")
    if isinstance(inner, dict):  # Jira and Azure DevOps
        record = {name: value for name, value in record.items() if name != "fields"} | inner
    return {name: _cell(value) for name, value in record.items()}


def _cell(value: object, depth: int = 0) -> Cell:
    if isinstance(value, list) and depth < 2:
        return ", ".join(as_text(_cell(each, depth + 1)) for each in value)[:_LONGEST_CELL]
    if isinstance(value, dict) and depth < 2:
        name = next((name for name in (*_NAMES, "nodes") if name in value), None)
        return _cell(value[name], depth + (name != "nodes")) if name else "present" * bool(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e15):
        return float(value)
    return str(value).strip()[:_LONGEST_CELL] if isinstance(value, str | int) else ""


def _unwrapped(raw: bytes) -> tuple[bytes, float]:
    """The records, and how many the answer says that there are."""
    try:
        parts = msgspec.structs.asdict(msgspec.json.decode(raw.removeprefix(b"\xef\xbb\xbf"), type=_Envelope))
    except (ValueError, RecursionError):
        return raw, 0
    listed = next((bytes(parts[name]) for name in _LISTS if bytes(memoryview(parts[name])[:1]) == b"["), raw)
    if listed is not raw and any(bytes(memoryview(parts[name])[:2]) not in (b"", b'""', b"nu") for name in _NEXT_PAGE):
        return listed, math.inf
    totals = (bytes(parts[name])[:18] for name in _TOTALS if listed is not raw)
    return listed, max((int(each) for each in totals if each.isdigit()), default=0)


def _records(listed: bytes) -> Iterator[tuple[int, dict[str, object]]]:
    for number, _, message in split_events(listed)[1]:
        if len(message) > MAX_ROW:
            raise InputError(f"record {number} has over {MAX_ROW:,} bytes, which is the limit")
        try:
            record = json.loads(message)
        except (ValueError, RecursionError) as error:
            raise InputError(f"record {number} is not valid JSON: {error}") from None
        if not isinstance(record, dict):
            raise InputError(f"record {number} is not a JSON object")
        yield number, record
