"""The two things that a table measures: when, and how many failures. Columns that say the same must agree."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, pairwise

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.dates import read_dates
from monitor.sources.tables.headings import Role, remark_of
from monitor.sources.tables.numbers import decimal_mark, read_numbers
from monitor.sources.tables.table import AXES, TALLIES, Column, NoTableError, Table, as_text
from monitor.tracking import units

_LARGEST_LIKELY_COUNT = 500


@dataclass
class Measure:
    role: Role
    column: Column
    values: list[float]

    @property
    def flag(self) -> str:
        role = "times" if self.role == "vague" else self.role
        return f"--{role.replace('_', '-')} {self.column.argument}"

    def at(self, rows: list[int]) -> list[float]:
        return [self.values[row] for row in rows]

    def running(self, rows: list[int]) -> list[float]:
        return list(accumulate(self.at(rows))) if self.role in ("gaps", "counts") else self.at(rows)


@dataclass
class Measures:
    axes: list[Measure]
    """The first is used, and the others are checked against it. Empty if the rows are just numbered intervals."""
    tallies: list[Measure]
    order: list[float] | None
    """A column that shows the order of the rows, though it measures nothing."""


def read_measures(table: Table, hints: Hints) -> Measures:
    roles = table.roles
    if not roles.keys() & {*AXES, *TALLIES}:
        _guess_lone_column(table)
    timed: list[Role] = [role for role in ("times", "vague", "gaps") if role in roles]
    if "times" in timed and "vague" in timed:
        timed.remove("vague")
    tallied = [role for role in TALLIES if role in roles]
    mark = {"point": ".", "comma": ","}.get(hints.decimal or "") or decimal_mark(
        [roles[role][0] for role in timed], table.delimiter, [roles[role][0] for role in tallied]
    )
    if mark == ",":
        table.remarks.append("decimal commas")
    axes = [_only(role, roles[role], mark) for role in timed]
    tallies = [_only(role, roles[role], mark) for role in tallied]

    order = None
    if numbered := table.first("number"):
        order = read_numbers(numbered, mark) if all(as_text(cell).isdecimal() for cell in numbered.cells) else None
    # Beside dates, a "duration" is more likely that of an outage than the gap before it.
    if axes and "dates" in roles and not tallies and all("duration" in each.column.heading.lower() for each in axes):
        axes = [] if not axes[0].column.chosen and "result" not in roles else axes
    if "dates" in roles and not axes:
        dated = _with_time_of_day(roles["dates"])
        axes = [Measure("dates", dated, read_dates(dated, hints, table.remarks))]
    elif "dates" in roles and order is None and axes[0].role == "gaps":
        order = read_dates(_with_time_of_day(roles["dates"]), hints, [])
    if axes and not tallies and not roles.keys() & {"result", "type"}:
        _refuse_unknown_counts(table, axes[0])
    return Measures(axes, tallies, order)


def _refuse_unknown_counts(table: Table, axis: Measure) -> None:
    """Failures do not come at even steps. Rows that do are periods, and their counts have a name that we lack."""
    steps = Counter(abs(after - before) for before, after in pairwise(axis.values))
    step, times = steps.most_common(1)[0] if steps else (0.0, 0)
    is_even = (step > 0 and times >= max(2, 0.6 * len(axis.values))) or (axis.role == "dates" and _are_months(steps))
    if axis.role == "gaps" or axis.column.chosen or not is_even:
        return
    known = [column for columns in table.roles.values() for column in columns]
    for column in table.columns:
        if column not in known and column.looks_numeric:
            raise InputError(
                f"its rows are evenly spaced, so column {column.label} may hold counts; "
                f"settle it with --counts {column.argument}, or with {axis.flag} if each row is one failure"
            )


def _are_months(steps: Counter[float]) -> bool:
    return steps.total() >= 2 and all(27 < step / 86400 < 32 for step in steps)


def check_agreement(measures: list[Measure], rows: list[int]) -> None:
    first = measures[0]
    for other in measures[1:]:
        factor = 1.0
        if {first.column.unit, other.column.unit} <= units.SECONDS.keys():
            factor = units.convert(1.0, other.column.unit, first.column.unit)
        rounding = 0.0 if first.role in TALLIES else max(_last_place(first.values), factor * _last_place(other.values))
        steps = [pairwise([0.0, *each.running(rows)]) for each in (first, other)]
        for row, (start, end), (other_start, other_end) in zip(rows, *steps, strict=True):
            if abs(end - start - factor * (other_end - other_start)) > rounding + 1e-7 * end:
                raise _disagreement(first, other, row)


def _disagreement(first: Measure, other: Measure, row: int) -> InputError:
    return InputError(
        f"row {first.column.rows[row]}: the columns {first.column.label} ({as_text(first.column.cells[row])}) and "
        f"{other.column.label} ({as_text(other.column.cells[row])}) disagree; "
        f"choose one with {first.flag} or {other.flag}"
        + (f", or --gaps {other.column.argument} if it is not cumulative" if other.role == "vague" else "")
    )


def _last_place(values: list[float]) -> float:
    return next((10.0**-n for n in range(7) if all(round(value, n) == value for value in values[:200])), 0.0)


def _only(role: Role, columns: list[Column], mark: str) -> Measure:
    """Of several columns in one role, a plain heading wins over one with a remark: "FT" over "FT (min)"."""
    first, *others = (Measure(role, each, read_numbers(each, mark, whole=role in TALLIES)) for each in columns)
    for other in others:
        factor = (max(other.values) or 1) / (max(first.values) or 1)
        rescaled = role not in TALLIES and (remark_of(other.column.heading) or other.column.unit)
        for row, (ours, theirs) in enumerate(zip(first.values, other.values, strict=True)):
            if ours != theirs and not (
                rescaled and abs(ours * factor - theirs) <= 0.01 * max(other.values[-1], theirs)
            ):
                raise _disagreement(first, other, row)
    return first


def _with_time_of_day(columns: list[Column]) -> Column:
    hours = [each for each in columns if re.match(r"\d\d?:\d\d", as_text(each.cells[0]))]
    days = [each for each in columns if each not in hours] or hours
    if len(days) > 1:
        raise InputError(f"has several columns of dates; choose one, as in --dates {days[0].argument}")
    day = days[0]
    if hours and hours[0] is not day:
        day.cells = [
            f"{as_text(date).removesuffix(' 00:00:00')} {as_text(hour)}"
            for date, hour in zip(day.cells, hours[0].cells, strict=True)
        ]
    return day


def _guess_lone_column(table: Table) -> None:
    """Only a single column without a heading is guessed at, and only when it can hardly be counts."""
    listed = ", ".join(column.label for column in table.columns)
    if any(column.heading for column in table.columns):
        raise NoTableError(
            f"none of its columns ({listed}) has a known name; name one with --gaps, --times, --dates or --counts"
        )
    column, *others = table.columns
    if not others and not column.looks_numeric:
        table.roles["dates"] = [column]
        return
    texts = [as_text(cell) for cell in column.cells]
    if others or all(text.isdecimal() and int(text) <= _LARGEST_LIKELY_COUNT for text in texts):
        examples = "--times 1 --counts 2, or --gaps 2" if others else "--gaps 1, --times 1 or --counts 1"
        raise InputError(f"has no header, so its numbers could be times or counts; name the columns, as in {examples}")
    values = read_numbers(column, decimal_mark([column], table.delimiter, []))
    table.roles["vague" if values in (sorted(values), sorted(values, reverse=True)) else "gaps"] = [column]
    if "vague" in table.roles and len(values) < 6:
        raise InputError("has no header, so its numbers could be gaps or cumulative times; use --gaps 1 or --times 1")
    table.remarks.append("no header, so this is a guess from the values")
