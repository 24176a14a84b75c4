"""The rows of one campaign and source, in order and on an exposure that starts at 0."""

import math
import re
from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Question, answer
from monitor.sources.tables.dates import read_date
from monitor.sources.tables.grid import Rows
from monitor.sources.tables.measures import Measure, Measures, check_agreement
from monitor.sources.tables.numbers import Numbers, is_sorted
from monitor.sources.tables.outcomes import Outcomes
from monitor.sources.tables.table import Table
from monitor.sources.tables.units_under_test import as_sources


@dataclass(slots=True)
class Timeline:
    rows: Rows
    marks: Numbers
    """Each row's place on the axis."""
    origin: float
    """Where on the axis testing began."""
    counts: Numbers | None


def timeline_of(table: Table, rows: Rows, measures: Measures, hints: Hints, outcomes: Outcomes | None) -> Timeline:
    if not (outcomes and outcomes.is_own_format):
        rows = _in_order(table, rows, measures, hints)
    for group in filter(None, (measures.axes, measures.tallies)):
        check_agreement(group, rows)
    counts = _counts(measures.tallies, rows, outcomes) if measures.tallies else None
    if not measures.axes:
        return Timeline(rows, np.arange(1.0, len(rows) + 1), 0.0, counts)
    axis = measures.axes[0]
    marks = axis.running(rows)
    if marks[-1] == math.inf:
        raise InputError(f"column {axis.column.label} adds up to more than a number can hold")
    is_counts = counts is not None and not (outcomes and outcomes.is_own_format)
    return Timeline(rows, marks, _origin(axis, marks, rows, is_counts, hints), counts)


def _in_order(table: Table, rows: Rows, measures: Measures, hints: Hints) -> Rows:
    leading = next((each for each in measures.axes + measures.tallies if each.role not in ("gaps", "counts")), None)
    ranks = leading.values if leading else measures.order
    if ranks is None or is_sorted(values := ranks[rows]):
        return rows
    is_reversed = is_sorted(values[::-1])
    if (remark := "newest first" if is_reversed else "rows put in order") not in table.remarks:
        table.remarks.append(remark)
    if is_reversed:
        return rows[::-1]
    if measures.order is not None:
        numbered = rows[np.argsort(measures.order[rows], kind="stable")]
        if is_sorted(ranks[numbered]):
            return numbered
    if leading is None or leading.role == "dates" or hints.sort:
        return rows[np.argsort(values, kind="stable")]
    other = "counts" if leading.role == "cumulative_counts" else "gaps"
    withdrawn: dict[str, str] = {leading.role: "none"} if leading.column.chosen else {}
    raise leading.column.error(
        int(rows[1 + (values[1:] < values[:-1]).argmax()]),
        "is less than the value before it",
        *as_sources(table),
        answer("the column is not cumulative", **withdrawn, **{other: leading.column.argument}),
        answer("the rows are just out of order", sort=True),
    )


def _counts(tallies: list[Measure], rows: Rows, outcomes: Outcomes | None) -> Numbers:
    tally = tallies[0]
    counts = tally.values[rows] if tally.role == "counts" else np.diff(tally.values[rows], prepend=0.0)
    if counts.min() < 0:
        raise tally.column.error(int(rows[counts.argmin()]), "is less than the cumulative count before it")
    if outcomes and not outcomes.is_own_format:
        _refuse_contradiction(tally, rows, counts, outcomes)
    is_checked = outcomes or len(tallies) > 1 or tally.column.chosen or tally.role != "counts"
    if not is_checked and is_sorted(counts) and (counts[1:] > counts[:-1]).sum() >= 5:
        raise Question(
            f"column {tally.column.label} never falls, so it may be cumulative",
            [
                tally.chosen("it is each row's failures"),
                answer("it is the total", cumulative_counts=tally.column.argument),
            ],
        )
    return counts


def _refuse_contradiction(tally: Measure, rows: Rows, counts: Numbers, outcomes: Outcomes) -> None:
    for row, count in zip(rows, counts, strict=True):
        if bool(count) != (outcomes[row] == "failure"):
            raise tally.column.error(
                row,
                f'does not fit "{outcomes.column[row]}" in column {outcomes.column.label}',
                answer("the counts are the failures", result_column="none"),
                answer("each row that failed is one failure", counts="none", cumulative_counts="none"),
            )


def _origin(axis: Measure, marks: Numbers, rows: Rows, is_counts: bool, hints: Hints) -> float:
    first, column = float(marks[0]), axis.column
    if hints.start:
        if axis.role != "dates" and not re.fullmatch(r"\d+(\.\d*)?", hints.start):
            raise InputError(f'--start: "{hints.start}" is not a value like those in column {column.label}')
        origin = read_date(hints.start, "--start", hints) if axis.role == "dates" else float(hints.start)
        if not origin <= first:
            raise column.error(rows[0], "lies before --start")
        return origin
    if not is_counts:
        if axis.role == "vague" and first > 1e9 and marks[-1] < 1.5 * first:
            as_dates = answer("it counts from 1970", dates=column.argument)
            raise column.error(rows[0], "may be an epoch time", as_dates, axis.chosen("it is test time"))
        return first if axis.role == "dates" else 0.0
    if axis.role not in ("dates", "vague"):
        return 0.0
    steps = np.diff(marks)
    steps = steps[steps != 0]
    if axis.role == "dates":
        if not len(steps):
            raise InputError("has only one date, so the length of its interval is unknown; give --start")
        return first - float(steps.min())
    if not len(steps) and len(marks) > 1:
        raise column.error(rows[1], "repeats", answer("it is the length of each interval", gaps=column.argument))
    if len(marks) > 2 and steps.min() == steps.max() and first > 3 * steps[0]:
        late = answer("the first interval is as long as the others", start=f"{first - steps[0]:.15g}")
        raise column.error(rows[0], "may not count from 0", late, answer("it does", start="0"))
    return 0.0
