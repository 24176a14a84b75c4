"""What each column is: by the flags, and else by its heading, if its cells fit."""

import re

import numpy as np

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints, flag_of
from monitor.sources.reading.question import Question, answer
from monitor.sources.tables.dates import is_date
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.headings import AXES, TALLIES, Role, remark_of, role_of
from monitor.sources.tables.numbers import sampled
from monitor.sources.tables.table import Column, Table
from monitor.sources.tables.unnamed import is_numbering

HINTS: dict[Role, str] = {
    "gaps": "gaps",
    "times": "times",
    "dates": "dates",
    "counts": "counts",
    "cumulative_counts": "cumulative_counts",
    "component": "component_column",
    "campaign": "campaign_column",
    "source": "source_column",
    "result": "result_column",
    "signature": "signature_column",
    "severity": "severity_column",
    "message": "message_column",
}
_FIRST_EXCEL_DATE = 20_000


def assign_roles(table: Table, hints: Hints) -> None:
    table.settled += [table.named(name, "--ignore-column") for name in hints.ignore_column]
    named = {role: name for role, hint in HINTS.items() if (name := getattr(hints, hint))}
    for role, name in named.items():
        if name != "none":
            _obey(table, role, table.named(name, flag_of(HINTS[role])))
    if "dates" in table.roles and "times" in table.roles:
        raise InputError("--times and --dates both give the time of a row; leave one out")

    # A flag for one measure of time, or of failures, sets the others aside.
    spoken_for = {*named, *(role for group in (AXES, TALLIES) if table.roles.keys() & set(group) for role in group)}
    spoken_for |= {"type"} if "result" in named else set()
    spoken_for |= {"vague"} if "times" in named else set()
    for column in sorted(table.unused(), key=lambda each: bool(remark_of(each.heading))):
        if (guess := _guess(column)) and guess not in spoken_for:
            table.roles.setdefault(guess, []).append(column)
        elif guess and (guess not in ("type", "result") or named.get("result") == "none"):
            table.settled.append(column)
    if "severity" in table.roles:  # a tracker has a priority too
        table.roles["severity"].sort(key=lambda each: each.is_called(".*priority"))
    if not table.roles.keys() & set(AXES) and "dates" not in named:
        _find_dates(table)


def _find_dates(table: Table) -> None:
    dated = [each for each in table.unused() if each.looks_dated]
    if dated and all(
        each.is_called(".*(changed|updated|modified|resolved|resolution|closed|fixed|due).*") for each in dated
    ):
        answers = (answer(f"{each.label} is near enough", dates=each.argument) for each in dated)
        raise Question(
            "has the dates on which its tickets were changed, but not those on which they were opened", answers
        )
    if dated:
        table.roles["dates"] = dated


def _obey(table: Table, role: Role, column: Column) -> None:
    taken = table.role(column)
    if column in table.settled or (taken and {role, taken} <= {*AXES, *TALLIES, "result"}):
        other = flag_of(HINTS[taken]) if taken else "--ignore-column"
        raise InputError(f"{other} and {flag_of(HINTS[role])} both name column {column.label}")
    column.chosen, table.roles[role] = True, [column]


def _guess(column: Column) -> Role | None:
    role, first = role_of(column.heading), column.sample[0]
    if role in ("vague", "times") and not column.looks_numeric:
        if column.looks_dated or re.match(r"\d+[-/.: ]|\d{4}年", as_text(first)) or is_date(first):
            return "dates"
        return role if any(re.match(r"\d", as_text(cell)) for cell in column.sample) else None  # "3h", or a name
    if role == "dates" and all(_is_day_number(as_text(cell)) for cell in column.sample):
        return "vague"
    if role == "number" and column.words.keys() <= {"0", "1"} and len(column) > 1:
        return None  # such as a column "failure" that says whether the row is one
    if role == "number" and column.is_called("|no|nr|num|number") and not _could_number_rows(column):
        return None  # perhaps the number of failures
    if role == "counts" and column.is_called("incident|outage|bug|defect|error|crash") and is_numbering(column):
        return "number"
    if role in ("number", *TALLIES) and not column.looks_numeric:
        return None
    return role


def _could_number_rows(column: Column) -> bool:
    values = sampled(column)
    steps = np.diff(values)
    is_whole_range = len(values) > 0 and np.ptp(values) + 1 == len(set(values)) == len(values)
    return bool(is_whole_range or set(steps) <= {0, 1} or (len(values) > 5 and (min(steps) > 0 or max(steps) < 0)))


def _is_day_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,5}(\.\d+)?", text)) and float(text) < _FIRST_EXCEL_DATE
