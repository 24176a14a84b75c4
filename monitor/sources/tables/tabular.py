"""A table's rows as events."""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain
from operator import itemgetter
from typing import Any

from monitor.errors import EventError, InputError
from monitor.sources.reading.contents import Events, Part
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.labels import event_types, row_labels
from monitor.sources.tables.measures import Measures, read_measures
from monitor.sources.tables.table import Table
from monitor.sources.tables.timeline import in_order, readings
from monitor.tracking.decoding import from_mapping
from monitor.tracking.event import Event
from monitor.wording import counted

_MEANINGS = {
    "gaps": "times between failures",
    "times": "cumulative failure times",
    "vague": "cumulative failure times",
    "dates": "dates of failures, with exposure counted from the first",
    "counts": "failures per interval",
    "cumulative_counts": "cumulative failures",
}


def read_table(
    table: Table, hints: Hints, name: str, component: str, form: str, progress: Callable[[float], None]
) -> Part:
    """`name` is how errors refer to the table, and `component` is used if nothing else names one."""
    types, own_format = event_types(table)
    if own_format:  # our own events leave the count of a failure, and the exposure of a close, empty
        for column in (*table.roles.get("counts", []), *table.roles.get("times", [])):
            column.cells = [
                cell
                if cell != "" or kind == "interval" or (kind != "close" and column is table.first("times"))
                else 0.0
                for cell, kind in zip(column.cells, types or [], strict=True)
            ]
    progress(0.2)
    measures = read_measures(table, hints)
    progress(0.3)
    labels = row_labels(table, component, own_format)
    streams: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(labels["component"], labels["campaign"], labels["source"], strict=True)):
        streams[key].append(row)

    campaigns: dict[tuple[str, ...], list[tuple[int, dict[str, Any]]]] = defaultdict(list)
    for key, rows in streams.items():
        rows = rows if own_format else in_order(rows, measures, hints, table.remarks)
        campaigns[key[:2]] += readings(rows, measures, hints, types)
    if own_format:
        timeline = sorted(chain(*campaigns.values()), key=itemgetter(0))
    else:  # one campaign after another, since each inherits from the earlier ones
        runs = [sorted(each, key=lambda reading: reading[1]["exposure"]) for each in campaigns.values() if each]
        timeline = list(chain(*sorted(runs, key=lambda run: run[0][1].get("timestamp") or 0)))

    numbers = table.columns[0].rows
    events = Events()
    for row, fields in timeline:
        if not len(events) % 10_000:
            progress(0.4 + 0.6 * len(events) / len(timeline))
        events.add(
            numbers[row], _event({role: names[row] or None for role, names in labels.items()} | fields, numbers[row])
        )
    unit = next((each.column.unit for each in measures.axes[:1]), "")
    dated = bool(measures.axes) and measures.axes[0].role == "dates"
    return Part(
        name,
        events,
        _describe(table, measures, form, "" if dated else unit),
        "s" if dated else unit,
        True,
        dated,
    )


def _event(fields: dict[str, Any], number: int) -> Event:
    try:
        return from_mapping(fields)
    except EventError as error:
        raise InputError(f"row {number}: {error}") from None


def _describe(table: Table, measures: Measures, form: str, unit: str) -> str:
    used = [*measures.tallies[:1], *measures.axes[:1]]
    meanings = dict(_MEANINGS)
    if measures.tallies:
        meanings |= {"gaps": "their lengths", "times": "their ends", "vague": "their ends", "dates": "their dates"}
    described = [f"column {each.column.label} as {meanings[each.role]}" for each in used]
    if not measures.axes:
        described.append("each interval 1 long")
    size = counted(len(table.columns[0].rows), "row")
    return "; ".join(
        [f"{form}, {size}", ", ".join(described) + (f", in {unit}" if unit else ""), *dict.fromkeys(table.remarks)]
    )
