"""Columns whose headings say nothing: what they could be, by their cells."""

import numpy as np

from monitor.sources.reading.question import Answer, Question, answer
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.headings import FAILURES
from monitor.sources.tables.numbers import decimal_mark, is_sorted, read_numbers, sampled
from monitor.sources.tables.table import Column, NoTableError, Table

ABOUT_FAILURES = f".*({FAILURES}|fail|fails|failed|hang|hangs|panics?|timeouts?|occurrences?)(count|total)?"
_ABOUT_TIME = ".*(time|hour|minute|second|day|week|month|elapsed|duration|effort|usage|exposure|cycle).*"
_LARGEST_LIKELY_COUNT = 500
_OFFERED = 2


class _PerhapsNoTable(Question, NoTableError):  # noqa: N818
    """Figures about named things, such as fitted parameters. Among a workbook's sheets it is passed over."""


def guess_lone_column(table: Table) -> None:
    """Only a single column without a heading is guessed at, and only when it can hardly be counts."""
    column, *others = table.columns
    if others or column.heading or column in table.settled:
        has_header = any(each.heading for each in table.columns)
        cause = f"none of its columns ({table.listed}) has a known name" if has_header else "has no header"
        names_its_rows = not (column.looks_numeric or column.looks_dated) and len(column.words) > len(column) / 2
        kind = _PerhapsNoTable if names_its_rows else Question
        raise kind(f"{cause}, so its numbers could be times or counts", _readings(table.unused()))
    if not column.looks_numeric:
        table.roles["dates"] = [column]
        return
    if all(text.isdecimal() and len(text) < 4 and int(text) <= _LARGEST_LIKELY_COUNT for text in column.texts()):
        raise Question("has no header, so its numbers could be times or counts", _readings([column]))
    values = read_numbers(column, decimal_mark([column], table.grid.delimiter, []))
    table.roles["vague" if is_sorted(values) or is_sorted(values[::-1]) else "gaps"] = [column]
    if "vague" in table.roles and len(values) < 6:
        raise Question("has no header, so its numbers could be gaps or cumulative times", as_time([column]))
    table.remarks.append("no header, so this is a guess from the values")


def as_time(columns: list[Column]) -> list[Answer]:
    """For the likeliest of them."""
    answers = [answer(f"{_named(each)} holds the dates", dates=each.argument) for each in columns if each.looks_dated]
    numeric = [each for each in columns if len(sampled(each))]
    for each in sorted(numeric, key=lambda each: not each.is_called(_ABOUT_TIME))[:_OFFERED]:
        if is_sorted(sampled(each)) or is_sorted(sampled(each)[::-1]):
            answers.append(answer(f"{_named(each)} is the time so far", times=each.argument))
        if not is_numbering(each):
            answers.append(answer(f"{_named(each)} is the time that each row adds", gaps=each.argument))
    return answers


def as_counts(column: Column) -> list[Answer]:
    values = sampled(column)
    if not len(values) or (values != np.round(values)).any():
        return []
    so_far = answer(f"{_named(column)} is the failures so far", cumulative_counts=column.argument)
    each = answer(f"{_named(column)} is each row's failures", counts=column.argument)
    return [so_far, each] if is_sorted(values) else [each]


def is_numbering(column: Column) -> bool:
    """Whether it just counts the rows, up or down."""
    values = sampled(column)
    if len(values) < 2 or (step := values[1] - values[0]) not in (1, -1):
        return False
    return all(as_text(cell) == f"{values[0] + step * n:.0f}" for n, cell in enumerate(column))


def _readings(columns: list[Column]) -> list[Answer]:
    measured = [each for each in columns if not is_numbering(each)] or columns
    singles = [each._replace(when=f"each row is a failure, and {each.when}") for each in as_time(measured)]
    tallied = sorted(measured, key=lambda each: (not each.is_called(ABOUT_FAILURES), -each.position))[:_OFFERED]
    counts = [
        time.joined(count)
        for column in tallied
        for time in as_time([each for each in columns if each is not column])[:1]
        or [answer("each row is one unit of time", times="none")]
        for count in as_counts(column)
    ]
    return [*singles[:3], *counts, *singles[3:]]


def _named(column: Column) -> str:
    return column.label if column.heading else f"column {column.position}"
