"""The rows of one campaign and source, in order and on an exposure that starts at 0."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.dates import read_date
from monitor.sources.tables.measures import Measure, Measures, check_agreement


def in_order(rows: list[int], measures: Measures, hints: Hints, remarks: list[str]) -> list[int]:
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


def readings(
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
        if axis.role != "dates" and not re.fullmatch(r"\d+(\.\d*)?", hints.start):
            raise InputError(f'--start: "{hints.start}" is not a value like those in column {axis.column.label}')
        origin = read_date(hints.start, "--start", hints) if axis.role == "dates" else float(hints.start)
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
