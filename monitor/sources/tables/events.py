"""A table's timelines as events."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, groupby, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from monitor.errors import EventError, InputError
from monitor.sources.reading.contents import Events, Progress
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.headings import NOTES
from monitor.sources.tables.labels import Names
from monitor.sources.tables.outcomes import Outcomes
from monitor.sources.tables.table import Table
from monitor.sources.tables.timeline import Timeline
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Event

_CHUNK = 100
_MOST_KINDS = 50
"""In one interval's breakdown, which keeps it well within the size of an event."""
_LONGEST_IN_BREAKDOWN = 500


class _Reading(NamedTuple):
    row: int
    exposure: float
    fields: dict[str, Any]


def events_of(
    table: Table, timelines: dict[Names, Timeline], outcomes: Outcomes | None, is_dated: bool, progress: Progress
) -> Events:
    def readings(names: Names) -> Iterator[_Reading]:
        return _readings(table, names, timelines[names], outcomes, is_dated)

    if outcomes and outcomes.is_own_format:
        ordered: Iterator[_Reading] = heapq.merge(*map(readings, timelines), key=itemgetter(0))
    else:  # one campaign after another, since each inherits from the earlier ones
        campaigns: dict[tuple[str, ...], list[Names]] = defaultdict(list)
        for names in timelines:
            campaigns[names[:2]].append(names)
        in_turn = sorted(campaigns.values(), key=lambda sources: timelines[sources[0]].origin if is_dated else 0)
        ordered = chain.from_iterable(heapq.merge(*map(readings, each), key=itemgetter(1)) for each in in_turn)

    events = Events()
    for done, (row, _, fields) in enumerate(ordered):
        if not done % 10_000:
            progress(done / len(table.rows))
        number = table.grid.number(int(table.rows[row]))
        events.add(number, _event(fields, number))
    return events


def _readings(
    table: Table, names: Names, line: Timeline, outcomes: Outcomes | None, is_dated: bool
) -> Iterator[_Reading]:
    labels = {"component": names[0], "campaign": names[1] or None, "source": names[2] or None}
    notes = {role: column for role in NOTES if (column := table.first(role))}

    def reading(row: int, mark: float, **fields: Any) -> _Reading:
        exposure = mark - line.origin
        return _Reading(
            row, exposure, labels | fields | {"exposure": exposure, "timestamp": mark if is_dated else None}
        )

    def noted(row: int) -> dict[str, str | None]:
        return {role: as_text(column[row]) or None for role, column in notes.items()}

    if is_dated and line.origin < line.marks[0]:
        yield reading(int(line.rows[0]), line.origin, type="progress")
    if outcomes and outcomes.is_own_format:
        for row, mark, count in _each_row(line):
            yield reading(
                row,
                mark,
                type=outcomes[row],
                count=count if outcomes[row] == "interval" else count or None,
                **noted(row),
            )
    elif line.counts is None:
        for row, mark, _ in _each_row(line):
            yield reading(row, mark, type=outcomes[row] if outcomes else "failure", **noted(row))
    else:
        for mark, rows in groupby(_each_row(line), key=itemgetter(1)):  # an interval may be spread over several rows
            kinds: Counter[tuple[tuple[str, str | None], ...]] = Counter()
            total = 0
            for row, _, count in rows:
                total += count
                if count and ((kind := tuple(noted(row).items())) in kinds or len(kinds) < _MOST_KINDS):
                    kinds[kind] += count
            yield reading(row, mark, type="interval", count=total, **_summarised(kinds, noted(row)))


def _summarised(kinds: Counter[tuple[tuple[str, str | None], ...]], last: dict[str, str | None]) -> dict[str, Any]:
    if all(dict(kind) == last for kind in kinds):
        return last
    portions = [
        {role: text[:_LONGEST_IN_BREAKDOWN] for role, text in kind if text and role != "id"} | {"count": count}
        for kind, count in kinds.items()
    ]
    return {"id": last.get("id"), "signature": last.get("signature"), "breakdown": portions}


def _each_row(line: Timeline) -> Iterator[tuple[int, float, int]]:
    for start in range(0, len(line.rows), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        counts = repeat(0) if line.counts is None else map(int, line.counts[chunk].tolist())
        yield from zip(line.rows[chunk].tolist(), line.marks[chunk].tolist(), counts, strict=False)


def _event(fields: dict[str, Any], number: int) -> Event:
    try:
        return from_mapping(fields)
    except EventError as error:
        raise InputError(f"row {number}: {error}") from None
