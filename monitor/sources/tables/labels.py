"""What each row of a table belongs to: a component, a campaign and a source."""

import unicodedata
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_STREAMS
from monitor.sources.reading.question import answer
from monitor.sources.tables.grid import Rows
from monitor.sources.tables.headings import NOTES, Role
from monitor.sources.tables.roles import HINTS
from monitor.sources.tables.table import Column, Table

Names = tuple[str, str, str]


def release_foreign(table: Table) -> None:
    """In someone else's table, a "source" or an "id" need not mean what ours does."""
    for column in [*table.roles.get("source", []), *table.roles.get("id", [])]:
        if not column.chosen and column.heading.lower() in ("source", "id"):
            table.release(column)


def streams_of(table: Table, component: str, is_own_format: bool) -> dict[Names, Rows]:
    """The rows under each set of names, in the order of the file."""
    fallbacks: dict[Role, str] = {"component": component, "campaign": "default", "source": ""}
    for role in (*fallbacks, *NOTES):
        if column := table.first(role):
            table.remarks.append(f"{role} from column {column.label}")
    if not table.roles.keys() & fallbacks.keys():
        return {(component, "default", ""): np.arange(len(table.rows), dtype=np.int32)}

    def names(role: Role) -> Iterator[str]:
        column = table.first(role)
        may_be_empty = role == "source" or (role == "campaign" and is_own_format)
        return _names(column, role, may_be_empty) if column else repeat(fallbacks[role], len(table.rows))

    places: dict[Names, int] = {}
    codes = np.empty(len(table.rows), np.int32)
    for row, key in enumerate(zip(names("component"), names("campaign"), names("source"), strict=True)):
        codes[row] = places.setdefault(key, len(places))
        if len(places) > MAX_STREAMS:
            raise InputError(f"has over {MAX_STREAMS:,} campaigns and sources, which is the limit; split it")
    rows = np.argsort(codes, kind="stable").astype(np.int32)
    return dict(zip(places, np.split(rows, np.cumsum(np.bincount(codes))[:-1]), strict=True))


def _names(column: Column, role: Role, may_be_empty: bool) -> Iterator[str]:
    """Names that look the same are one, spelt as the first. One that was typed in two ways would split a campaign."""
    spellings: dict[str, str] = {}
    twins: dict[str, int] = {}
    for row, text in enumerate(column.texts()):
        seen = text if text.isascii() else _as_seen(text)
        if not seen and not may_be_empty:
            raise column.error(row, "is empty", answer(f"all rows are one {role}", **{HINTS[role]: "none"}))
        if seen not in spellings:
            spellings[seen] = text
            first = twins.setdefault(" ".join(seen.casefold().strip(".,;").split()), row)
            if first != row and not column.chosen:
                raise column.error(
                    row,
                    f'is nearly "{column[first]}" of row {column.number(first)}; if they are one, make them the same',
                    answer("they are two", **{HINTS[role]: column.argument}),
                )
        yield spellings[seen]


def _as_seen(name: str) -> str:
    r"""
    >>> _as_seen("cafe\u0301\u200b") == _as_seen("\uff43af\xe9")
    True
    """
    return "".join(each for each in unicodedata.normalize("NFKC", name) if unicodedata.category(each) != "Cf").strip()
