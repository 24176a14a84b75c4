"""The two things that a table measures: when, and how many failures. Columns that say the same must agree."""

import re
from dataclasses import dataclass

import numpy as np

from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Answer, Question, answer
from monitor.sources.tables.dates import read_dates
from monitor.sources.tables.grid import Rows, as_text
from monitor.sources.tables.headings import AXES, FAILURES, TALLIES, Role, remark_of
from monitor.sources.tables.numbers import Numbers, decimal_mark, read_numbers
from monitor.sources.tables.outcomes import Outcomes
from monitor.sources.tables.stated_unit import settle_unit
from monitor.sources.tables.table import Column, Table
from monitor.sources.tables.unnamed import guess_lone_column
from monitor.tracking import units


@dataclass
class Measure:
    role: Role
    column: Column
    values: Numbers

    def chosen(self, when: str) -> Answer:
        """The answer that confirms it."""
        return answer(when, **{"times" if self.role == "vague" else self.role: self.column.argument})

    def running(self, rows: Rows) -> Numbers:
        values = self.values[rows]
        with np.errstate(over="ignore"):
            return np.cumsum(values, out=values) if self.role in ("gaps", "counts") else values


@dataclass
class Measures:
    axes: list[Measure]
    """The first is used, and the others are checked against it. Empty if the rows are just numbered intervals."""
    tallies: list[Measure]
    order: Numbers | None
    """A column that shows the order of the rows, though it measures nothing."""

    @property
    def is_dated(self) -> bool:
        return bool(self.axes) and self.axes[0].role == "dates"


def read_measures(table: Table, hints: Hints, outcomes: Outcomes | None) -> Measures:
    if not table.roles.keys() & {*AXES, *TALLIES}:
        guess_lone_column(table)
    _follow_description(table)
    roles = table.roles
    timed: list[Role] = [role for role in ("times", "vague", "gaps") if role in roles]
    if "times" in timed and "vague" in timed:
        timed.remove("vague")
    tallied = [role for role in TALLIES if role in roles]
    mark = {"point": ".", "comma": ","}.get(hints.decimal or "") or decimal_mark(
        [roles[role][0] for role in timed], table.grid.delimiter, [roles[role][0] for role in tallied]
    )
    if mark == ",":
        table.remarks.append("decimal commas")
    axes = [_only(role, roles[role], mark, outcomes) for role in timed]
    tallies = [_only(role, roles[role], mark, outcomes) for role in tallied]

    numbered = table.first("number")
    order = read_numbers(numbered, mark) if numbered and all(text.isdecimal() for text in numbered.texts()) else None
    # Beside dates, a "duration" is more likely that of an outage than the gap before it.
    is_outage = "dates" in roles and not tallies and not outcomes and not any(each.column.chosen for each in axes)
    if axes and is_outage and all("duration" in each.column.heading.lower() for each in axes):
        axes = []
    if "dates" in roles and not axes:
        axes = [_dates(roles["dates"], hints, table.remarks)]
    elif "dates" in roles and (order is None or roles["dates"][0].chosen) and axes[0].role == "gaps":
        order = _dates(roles["dates"], hints, []).values
    measures = Measures(axes, tallies, order)
    if measures.is_dated:
        hints.refuse(["time_unit"], "a table of dates")
    elif axes:
        settle_unit(table, axes[0].column, hints)
    else:
        hints.refuse(["start"], "a table without times")
    return measures


def check_agreement(measures: list[Measure], rows: Rows) -> None:
    first = measures[0]
    for other in measures[1:]:
        factor = 1.0
        if {first.column.unit, other.column.unit} <= units.SECONDS.keys():
            factor = units.convert(1.0, other.column.unit, first.column.unit)
        rounding = 0.0 if first.role in TALLIES else max(_last_place(first.values), factor * _last_place(other.values))
        ours = first.running(rows)
        with np.errstate(over="ignore", invalid="ignore"):
            drift = np.abs(np.diff(ours - factor * other.running(rows), prepend=0.0))
        if (disagrees := drift > rounding + 1e-7 * ours).any():
            raise _disagreement(first, other, int(rows[disagrees.argmax()]))


def _follow_description(table: Table) -> None:
    """A "time to failure" may be counted from the start, unless the text says that it is from the last failure."""
    says_gaps = re.search(r"times?[- ]between[- ]failures|inter-?failure", " ".join(table.description), re.IGNORECASE)
    vague = table.first("vague")
    if says_gaps and vague and vague.is_called(f"ttf|timeto{FAILURES}") and "gaps" not in table.roles:
        table.release(vague)
        table.roles["gaps"] = [vague]


def _disagreement(first: Measure, other: Measure, row: int) -> Question:
    answers = [each.chosen(f"{each.column.label} is right") for each in (first, other)]
    if other.role == "vague":
        answers.append(answer(f"{other.column.label} is not cumulative", gaps=other.column.argument))
    return Question(
        f"row {first.column.number(row)}: the columns {first.column.label} ({as_text(first.column[row])[:60]}) and "
        f"{other.column.label} ({as_text(other.column[row])[:60]}) disagree",
        answers,
    )


def _last_place(values: Numbers) -> float:
    return next((10.0**-n for n in range(7) if all(round(value, n) == value for value in values[:200].tolist())), 0.0)


def _only(role: Role, columns: list[Column], mark: str, outcomes: Outcomes | None) -> Measure:
    """Of several columns in one role, a plain heading wins over one with a remark: "FT" over "FT (min)"."""

    def may_be_empty(row: int) -> bool:  # our own events leave the count of a failure, and the exposure of a close
        kind = outcomes[row] if outcomes and outcomes.is_own_format else "interval"
        return kind != "interval" if role == "counts" else kind == "close" and role == "times"

    measures = (Measure(role, each, read_numbers(each, mark, role in TALLIES, may_be_empty)) for each in columns)
    first = next(measures)
    for other in measures:
        differs = first.values != other.values
        if role not in TALLIES and (remark_of(other.column.heading) or other.column.unit):  # perhaps in another unit
            factor = float(other.values.max() or 1) / float(first.values.max() or 1)
            with np.errstate(over="ignore", invalid="ignore"):
                near = np.abs(first.values * factor - other.values) <= 0.01 * np.maximum(other.values[-1], other.values)
            differs &= ~near
        if differs.any():
            raise _disagreement(first, other, int(differs.argmax()))
    return first


def _dates(columns: list[Column], hints: Hints, remarks: list[str]) -> Measure:
    """The time of day may have a column of its own."""
    hours = [each for each in columns if re.match(r"\d\d?:\d\d", as_text(each[0]))]
    days = [each for each in columns if each not in hours] or hours
    if len(days) > 1:
        answers = (
            answer(f"the failures came at the dates in column {each.label}", dates=each.argument) for each in days
        )
        raise Question("has several columns of dates", answers)
    time_of_day = hours[0] if hours and hours[0] is not days[0] else None
    return Measure("dates", days[0], read_dates(days[0], hints, remarks, time_of_day))
