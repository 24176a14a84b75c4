"""From a table's bytes to its events."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.errors import InputError
from monitor.sources.reading.contents import Contents, Part, Progress
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Answer, Question
from monitor.sources.reading.text import decode_text
from monitor.sources.tables.doubts import settle_doubts
from monitor.sources.tables.events import events_of
from monitor.sources.tables.explaining import first_rows, in_a_line
from monitor.sources.tables.filters import filter_rows
from monitor.sources.tables.forms.casre import casre_grid
from monitor.sources.tables.forms.delimited import delimited_grid
from monitor.sources.tables.forms.described import described_grid
from monitor.sources.tables.forms.records import records_grid
from monitor.sources.tables.forms.workbook import sheet_grids
from monitor.sources.tables.grid import Grid
from monitor.sources.tables.labels import release_foreign, streams_of
from monitor.sources.tables.layout import find_table
from monitor.sources.tables.measures import read_measures
from monitor.sources.tables.outcomes import read_outcomes
from monitor.sources.tables.roles import assign_roles
from monitor.sources.tables.table import NoTableError, Table
from monitor.sources.tables.timeline import timeline_of
from monitor.sources.tables.units_under_test import find_units

_PAPERWORK = re.compile(r"(change|revision|version|document) ?(log|history)|changes|revisions|read ?me|about", re.I)
_UNNAMED_SHEET = re.compile(r"(Sheet|Tabelle|Feuil|Hoja)1?")
_CELLS_TO_TRY, _MOST_ATTEMPTS = 1_000_000, 40


def read_text(raw: bytes, name: str, stem: str, hints: Hints, progress: Progress) -> Contents:
    text, encoding = decode_text(raw, hints.encoding)
    grid = casre_grid(text) or described_grid(text) or delimited_grid(text, lambda share: progress(0.3 * share))
    del text
    grid.form += f", {encoding}" if encoding else ""
    return Contents([read_grid(grid, name, stem, hints, progress)])


def read_records(raw: bytes, name: str, stem: str, hints: Hints, progress: Progress) -> Contents:
    return Contents([read_grid(records_grid(raw), name, stem, hints, progress)])


def read_workbook(raw: bytes, name: str, stem: str, hints: Hints, progress: Progress) -> Contents:
    """Each sheet is a component."""
    contents, errors = Contents([]), list[InputError]()
    for grid in sheet_grids(raw, hints.sheet):
        place = f'sheet "{grid.sheet}"'
        component = stem if _UNNAMED_SHEET.fullmatch(str(grid.sheet)) else str(grid.sheet)
        try:
            if not hints.sheet and _PAPERWORK.fullmatch(str(grid.sheet)):
                raise NoTableError("it is about the workbook itself; --sheet reads it")
            contents.parts.append(read_grid(grid, f"{name}, {place}", component, hints, progress))
        except InputError as error:
            if isinstance(error, NoTableError):
                contents.notes.append(f"passed over {place}: {error}")
            else:
                contents.refused.append(f"{name}, {place}: {error}")
            if isinstance(error, Question) and not hints.sheet:
                error.answers = [each.with_sheet(str(grid.sheet)) for each in error.answers]
            errors = sorted([*errors, error.at(place)], key=lambda each: isinstance(each, NoTableError))[:1]
    if not contents.parts:
        raise errors[0] if errors else InputError("has no rows of data")
    return contents


def read_grid(grid: Grid, name: str, component: str, hints: Hints, progress: Progress) -> Part:
    """`name` is how errors refer to the table, and `component` is used if nothing else names one."""
    table = find_table(grid, hints)
    with _asking(table, hints):
        assign_roles(table, hints)
        filter_rows(table, hints)
        outcomes = read_outcomes(table, hints)
        is_own_format = outcomes is not None and outcomes.is_own_format
        if not is_own_format:
            release_foreign(table)
        measures = read_measures(table, hints, outcomes)
        progress(0.4)
        find_units(table, measures, outcomes)
        settle_doubts(table, hints, measures, outcomes)
        streams = streams_of(table, component, is_own_format)
        timelines = {names: timeline_of(table, rows, measures, hints, outcomes) for names, rows in streams.items()}
    events = events_of(table, timelines, outcomes, measures.is_dated, lambda share: progress(0.5 + 0.5 * share))
    unit = "" if measures.is_dated else measures.axes[0].column.unit if measures.axes else hints.time_unit or ""
    how = in_a_line(table, measures, unit)
    return Part(name, events, how, "s" if measures.is_dated else unit, is_table=True, is_dated=measures.is_dated)


@contextmanager
def _asking(table: Table, hints: Hints) -> Iterator[None]:
    """Gives a question the first rows, and the means to try its answers."""

    def attempt(answer: Answer) -> None:
        read_grid(table.grid, "", "any", answer.over(hints), lambda share: None)

    try:
        yield
    except Question as question:
        question.understood, question.attempt = first_rows(table, question.cause), attempt
        question.attempts = min(_MOST_ATTEMPTS, _CELLS_TO_TRY // (len(table.grid) * (len(table.columns) + 2)))
        raise
