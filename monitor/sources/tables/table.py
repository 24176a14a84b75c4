"""Finds the table in a grid: its header, its data rows, and what each column is."""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.grid import Cell, Grid, Row
from monitor.sources.tables.headings import Role, remark_of, role_of, unit_of
from monitor.tracking.units import time_unit

AXES: tuple[Role, ...] = ("gaps", "times", "vague", "dates")
TALLIES: tuple[Role, ...] = ("counts", "cumulative_counts")

_NUMERIC = re.compile(r"[-+]?[\d.,'\s]*\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/. ](\d\d?|[A-Za-z]{3})[-/. ]\d{4}|\d\d?/\d\d?/\d\d")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_HEADER_WITHIN = 30


class NoTableError(InputError):
    """Nothing here looks like failure data."""


@dataclass(eq=False)
class Column:
    heading: str
    position: int
    rows: list[int]
    cells: list[Cell]
    unit: str = ""
    chosen: bool = False
    """A flag named it, so it needs no second-guessing."""

    @property
    def label(self) -> str:
        return f'"{self.heading}"' if self.heading else str(self.position)

    @property
    def argument(self) -> str:
        """How a flag would name it."""
        return self.heading if re.fullmatch(r"[\w.-]+", self.heading) else self.label

    @property
    def looks_numeric(self) -> bool:
        filled = list(islice((cell for cell in self.cells if cell != ""), 50))
        return sum(map(is_numeric, filled)) >= len(filled) / 4

    @property
    def looks_dated(self) -> bool:
        return all(isinstance(cell, date) or _DATE.match(as_text(cell)) for cell in self.cells[:50])

    def error(self, index: int, cause: str) -> InputError:
        cell = self.cells[index]
        value = "the cell" if cell == "" else f'"{as_text(cell)[:60]}"'
        return InputError(f"row {self.rows[index]}, column {self.label}: {value} {cause}")


@dataclass
class Table:
    columns: list[Column]
    roles: dict[Role, list[Column]]
    delimiter: str
    remarks: list[str] = field(default_factory=list)

    def first(self, role: Role) -> Column | None:
        return next(iter(self.roles.get(role, [])), None)


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(_NUMERIC.fullmatch(cell)))


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def find_table(grid: Grid, hints: Hints) -> Table:
    flags: dict[Role, str | None] = {
        "gaps": hints.gaps,
        "times": hints.times,
        "dates": hints.dates,
        "counts": hints.counts,
        "cumulative_counts": hints.cumulative_counts,
        "component": hints.component_column,
        "campaign": hints.campaign_column,
        "source": hints.source_column,
        "result": hints.result_column,
    }
    named = {role: name for role, name in flags.items() if name}
    at = _header_index(grid.rows, {name.casefold() for name in named.values() if not name.isdecimal()})
    header = [as_text(cell) for cell in grid.rows[at][1]] if at is not None else []
    if {"type", "elapsed", "count", "retracted"} <= set(header):
        raise InputError("is a CSV export, which lacks what a replay needs; export JSON Lines instead")
    rows = grid.rows[0 if at is None else at + 1 :]
    remarks: list[str] = []
    if rows and header and all(_is_unit(cell) for cell in rows[0][1]):
        units = [str(cell).strip("()[]-–") for cell in rows.pop(0)[1]] + [""] * len(header)
        header = [f"{name} ({unit})" if unit else name for name, unit in zip(header, units, strict=False)]
    rows = _data_rows(rows, header, remarks)
    if not rows:
        raise NoTableError("has no rows of data")

    width = len(header) or max(len(cells) for _, cells in rows)
    for number, cells in rows:
        if grid.delimiter and (any(cells[width:]) or (grid.delimiter == " " and len(cells) < width)):
            raise InputError(f"row {number} has {len(cells)} cells, but the table has {width} columns")
    numbers = [number for number, _ in rows]
    columns = [
        Column(
            name, index + 1, numbers, [cells[index] if index < len(cells) else "" for _, cells in rows], unit_of(name)
        )
        for index, name in enumerate(header or [""] * width)
    ]
    columns = [column for column in columns if any(cell != "" for cell in column.cells)]
    return Table(columns, _roles(columns, named), grid.delimiter, remarks)


def _header_index(rows: list[Row], wanted: set[str]) -> int | None:
    """The row with the most known names above the first number; else the last row there, if it is all words."""
    above = []
    for _, cells in rows[:_HEADER_WITHIN]:
        if sum(is_numeric(cell) or not isinstance(cell, str) for cell in cells) * 2 > sum(cell != "" for cell in cells):
            break
        known = sum(role_of(cell) is not None or as_text(cell).casefold() in wanted for cell in cells)
        # A row of data can hold a known word too, such as "Bug"; its numbers and dates give it away.
        above.append(max(known - sum(bool(re.search(r"^\d|\d{4}", as_text(cell))) for cell in cells), 0))
    if any(above):
        return max(range(len(above)), key=lambda index: (above[index], index))
    words = [index for index in range(len(above)) if not any(re.match(r"\d", as_text(cell)) for cell in rows[index][1])]
    return words[-1] if words else None


def _is_unit(cell: Cell) -> bool:
    word = str(cell).strip("()[]-–").lower()
    return word in ("", "#", "count") or time_unit(word) is not None


def _data_rows(rows: list[Row], header: list[str], remarks: list[str]) -> list[Row]:
    """Leaves out comments and repeated headers anywhere, and totals and notes at the foot."""
    data = [row for row in rows if row[1] != header and not re.match(r"#(\s|$)|```", as_text(row[1][0]))]
    while data:
        number, cells = data[-1]
        filled = [as_text(cell) for cell in cells if cell != ""]
        is_note = len(header) > 1 and filled == cells[:1] and re.match(r"[^\W\d]{2,}(: | [^\W\d]+ )", filled[0])
        if not is_note and not _TOTAL.fullmatch(filled[0]):
            break
        remarks.append(f'left out row {number} ("{filled[0][:30]}")')
        data.pop()
    return data


def _roles(columns: list[Column], named: dict[Role, str]) -> dict[Role, list[Column]]:
    roles: dict[Role, list[Column]] = {}
    for role, name in named.items():
        if name == "none":
            continue
        found = [each for each in columns if name.casefold() in (each.heading.casefold(), str(each.position))]
        if len(found) != 1:
            listed = ", ".join(each.label for each in columns)
            raise NoTableError(f'has {"several columns" if found else "no column"} "{name}"; its columns are {listed}')
        found[0].chosen, roles[role] = True, found
    # A flag for one measure of time, or of failures, sets the others aside.
    settled = {*named, *(role for group in (AXES, TALLIES) if roles.keys() & set(group) for role in group)}
    if "result" in named:
        settled.add("type")
    for column in sorted(columns, key=lambda each: bool(remark_of(each.heading))):
        if not column.chosen and (guess := role_of(column.heading)) and guess not in settled:
            if guess in ("vague", "times") and not column.looks_numeric:
                guess = "dates" if re.search(r"\d[-/.: ]", as_text(column.cells[0]) + " ") else guess
            if guess not in ("number", *TALLIES) or column.looks_numeric:
                roles.setdefault(guess, []).append(column)
    if not roles.keys() & set(AXES) and "dates" not in named:
        roles |= {"dates": dated} if (dated := [each for each in columns if each.looks_dated]) else {}
    return roles
