"""A table's rows as events."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, get_args

from monitor.errors import EventError, InputError
from monitor.sources.files.contents import Part
from monitor.sources.files.dates import read_dates
from monitor.sources.files.headings import Role
from monitor.sources.files.hints import Hints
from monitor.sources.files.measures import Measure, Measures, check_agreement, read_measures
from monitor.sources.files.table import Column, Table, as_text
from monitor.tracking.event import Event, EventType, from_mapping
from monitor.wording import counted

_MEANINGS = {
    "gaps": "times between failures",
    "times": "cumulative failure times",
    "vague": "cumulative failure times",
    "dates": "dates of failures, with exposure counted from the first",
    "counts": "failures per interval",
    "cumulative_counts": "cumulative failures",
}
_RESULTS = {
    **dict.fromkeys(("fail", "failed", "failure", "error", "crash", "crashed"), "failure"),
    **dict.fromkeys(("pass", "passed", "ok", "success", "censored", "suspended", "skip", "skipped"), "progress"),
}


def read_table(table: Table, hints: Hints, name: str, component: str, form: str) -> Part:
    """`name` is how errors refer to the table, and `component` is used if nothing else names one."""
    types, own_format = _event_types(table)
    if own_format:  # our own events leave the count of a failure, and the exposure of a close, empty
        for column in (*table.roles.get("counts", []), *table.roles.get("times", [])):
            column.cells = [
                cell
                if cell != "" or kind == "interval" or (kind != "close" and column is table.first("times"))
                else 0.0
                for cell, kind in zip(column.cells, types or [], strict=True)
            ]
    measures = read_measures(table, hints)
    labels = _labels(table, hints, component, own_format)
    streams: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(labels["component"], labels["campaign"], labels["source"], strict=True)):
        streams[key].append(row)

    timeline: list[tuple[float, int, dict[str, Any]]] = []
    for rows in streams.values():
        rows = rows if own_format else _in_order(rows, measures, hints, table.remarks)
        for row, fields in _readings(rows, measures, hints, types):
            timeline.append((row if own_format else fields["exposure"], row, fields))
    timeline.sort(key=lambda entry: entry[0])

    numbers = table.columns[0].rows
    events = [
        _event({role: names[row] or None for role, names in labels.items()} | fields, numbers[row])
        for _, row, fields in timeline
    ]
    unit = next((each.column.unit for each in measures.axes[:1]), "")
    if measures.axes and measures.axes[0].role == "dates":
        unit = "s"
    places = [f"row {numbers[row]}" for _, row, _ in timeline]
    return Part(name, events, places, _describe(table, measures, form, unit), unit, is_table=True)


def _event(fields: dict[str, Any], number: int) -> Event:
    try:
        return from_mapping(fields)
    except EventError as error:
        raise InputError(f"row {number}: {error}") from None


def _event_types(table: Table) -> tuple[list[str] | None, bool]:
    """A column that says which rows are failures, and whether it does so in the words of our own events."""
    for role, meanings in (
        ("type", {kind: kind for kind in get_args(EventType)}),
        ("result", _RESULTS),
        ("type", _RESULTS),
    ):
        column = table.first("type" if role == "type" else "result")
        words = [as_text(cell).lower() for cell in column.cells] if column else []
        if column and any(meanings.get(word, "failure") != "failure" for word in words):
            for index, word in enumerate(words):
                if word not in meanings and (word or meanings is _RESULTS):
                    raise column.error(index, f"is none of {', '.join(meanings)}")
            table.remarks.append(f"column {column.label} tells which rows are failures")
            return [meanings.get(word, "failure") for word in words], meanings is not _RESULTS
    return None, False


def _labels(table: Table, hints: Hints, component: str, own_format: bool) -> dict[Role, list[str]]:
    fixed: dict[Role, str | None] = {"component": hints.component, "campaign": hints.campaign}
    fallbacks: dict[Role, str] = {
        "component": component,
        "campaign": "default",
        "source": "",
        "id": "",
        "signature": "",
    }
    labels = {}
    for role, fallback in fallbacks.items():
        column = None if fixed.get(role) else table.first(role)
        # In someone else's table, a "source" or an "id" need not mean what ours does.
        foreign = column and not (own_format or column.chosen) and column.heading.lower() in ("source", "id")
        if column is None or foreign:
            labels[role] = [fixed.get(role) or fallback] * len(table.columns[0].rows)
            continue
        labels[role] = [as_text(cell) for cell in column.cells]
        if "" in labels[role] and (role == "component" or (role == "campaign" and not own_format)):
            raise column.error(labels[role].index(""), "is empty")
        table.remarks.append(f"{role} from column {column.label}")
    return labels


def _in_order(rows: list[int], measures: Measures, hints: Hints, remarks: list[str]) -> list[int]:
    leading = next((each for each in measures.axes + measures.tallies if each.role not in ("gaps", "counts")), None)
    values = leading.at(rows) if leading else [measures.order[row] for row in rows] if measures.order else []
    if values == sorted(values):
        return rows
    numbered = sorted(rows, key=measures.order.__getitem__) if measures.order else rows
    if values == sorted(values, reverse=True):
        remarks.append("newest first")
        return rows[::-1]
    if leading is None or leading.at(numbered) == sorted(values):
        remarks.append("rows put in order")
        return numbered
    if leading.role == "dates" or hints.sort:
        remarks.append("rows put in order")
        return sorted(rows, key=leading.values.__getitem__)
    row = next(row for row, (before, value) in zip(rows[1:], pairwise(values), strict=True) if value < before)
    other = "counts" if leading.role == "cumulative_counts" else "gaps"
    raise leading.column.error(
        row,
        f"is less than the value before it; if the column is not cumulative use --{other} {leading.column.argument}, "
        "and if the rows are just out of order use --sort",
    )


def _readings(
    rows: list[int], measures: Measures, hints: Hints, types: list[str] | None
) -> Iterator[tuple[int, dict[str, Any]]]:
    axis = measures.axes[0] if measures.axes else None
    for group in (measures.axes, measures.tallies):
        if group:
            check_agreement(group, rows)
    marks = axis.running(rows) if axis else [float(n + 1) for n in range(len(rows))]
    origin = _origin(axis, marks, rows, bool(measures.tallies) and not types, hints) if axis else 0.0
    dated = axis is not None and axis.role == "dates"
    if dated and origin < marks[0]:
        yield rows[0], {"type": "progress", "exposure": 0.0, "timestamp": origin}

    counts = (
        _counts(measures.tallies[0], rows, checked=bool(types) or len(measures.tallies) > 1)
        if measures.tallies
        else None
    )
    for index, (row, mark) in enumerate(zip(rows, marks, strict=True)):
        fields: dict[str, Any] = {"exposure": mark - origin, "timestamp": mark if dated else None}
        fields["type"] = types[row] if types else "interval" if counts else "failure"
        if counts and fields["type"] == "interval":
            if not types and marks[index + 1 : index + 2] == [mark]:  # one interval, spread over several rows
                counts[index + 1] += counts[index]
                continue
            fields["count"] = counts[index]
        yield row, fields


def _counts(tally: Measure, rows: list[int], *, checked: bool) -> list[int]:
    totals = [0.0, *tally.running(rows)]
    counts = [int(after - before) for before, after in pairwise(totals)]
    if min(counts) < 0:
        raise tally.column.error(rows[counts.index(min(counts))], "is less than the cumulative count before it")
    rises = sum(after > before for before, after in pairwise(counts))
    if tally.role == "counts" and not (checked or tally.column.chosen) and counts == sorted(counts) and rises >= 5:
        raise InputError(
            f"column {tally.column.label} never falls, so it may be cumulative; "
            f"settle it with {tally.flag} or --cumulative-counts {tally.column.argument}"
        )
    return counts


def _origin(axis: Measure, marks: list[float], rows: list[int], is_counts: bool, hints: Hints) -> float:
    """Where on the axis testing began."""
    steps = {after - before for before, after in pairwise(marks)} - {0.0}
    if hints.start:
        start = Column("--start", 0, [0], [hints.start])
        try:
            origin = read_dates(start, hints, [])[0] if axis.role == "dates" else float(hints.start)
        except ValueError:
            raise InputError(
                f'--start: "{hints.start}" is not a value like those in column {axis.column.label}'
            ) from None
        if not origin <= marks[0]:
            raise axis.column.error(rows[0], "lies before --start")
        return origin
    if axis.role == "dates":
        if is_counts and not steps:
            raise InputError("has only one date, so the length of its interval is unknown; give --start")
        return marks[0] - min(steps) if is_counts else marks[0]
    if is_counts and axis.role == "vague":
        if not steps and len(marks) > 1:
            raise axis.column.error(rows[1], f"repeats; for the lengths of intervals use --gaps {axis.column.argument}")
        if len(steps) == 1 and len(marks) > 2 and marks[0] > 3 * min(steps):
            raise axis.column.error(
                rows[0], f"may not count from 0; settle it with --start {marks[0] - min(steps):g} or --start 0"
            )
    if axis.role == "vague" and not is_counts and marks[0] > 1e9 and marks[-1] < 1.5 * marks[0]:
        raise axis.column.error(
            rows[0], f"may be an epoch time; settle it with --dates {axis.column.argument} or {axis.flag}"
        )
    return 0.0


def _describe(table: Table, measures: Measures, form: str, unit: str) -> str:
    used = [*measures.tallies[:1], *measures.axes[:1]]
    meanings = dict(_MEANINGS)
    if measures.tallies:
        meanings |= {"gaps": "their lengths", "times": "their ends", "vague": "their ends", "dates": "their end dates"}
    described = [f"column {each.column.label} as {meanings[each.role]}" for each in used]
    if not measures.axes:
        described.append("each interval 1 long")
    size = counted(len(table.columns[0].rows), "row")
    return "; ".join(
        [f"{form}, {size}", ", ".join(described) + (f", in {unit}" if unit else ""), *dict.fromkeys(table.remarks)]
    )
