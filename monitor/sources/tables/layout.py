"""Finds the table in a grid: the text above it, its header, and its rows of data."""

import re
from collections import Counter

import numpy as np

from monitor.errors import InputError
from monitor.sources.reading.hints import OF_COLUMNS, Hints
from monitor.sources.tables.dates import is_date
from monitor.sources.tables.grid import LOOK_WITHIN, Cell, Grid, Rows, as_text
from monitor.sources.tables.headings import AXES, known_headings, role_of, unit_of
from monitor.sources.tables.table import Column, NoTableError, Table, is_numeric
from monitor.tracking.units import time_unit
from monitor.wording import counted

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)
_SUMMARY = re.compile(r"(sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_NOTE = re.compile(r"[^\W\d]{2,}+(: | [^\W\d]++ )")
_COMMENT = re.compile(r"#(\s|$)|```")


def find_table(grid: Grid, hints: Hints) -> Table:
    header, first, description, remarks = grid.header, 0, grid.description, list[str]()
    if header is None:
        head = [grid.row(row) for row in range(min(len(grid), LOOK_WITHIN))]
        at = _header_index(head, {str(getattr(hints, name)).casefold() for name in hints.given(OF_COLUMNS)})
        header, first = ([], 0) if at is None else ([as_text(cell) for cell in grid.padded_row(at)], at + 1)
        description = [" ".join(map(as_text, cells))[:500] for cells in head[: at or 0]]
        rows = _data_rows(grid, first, header, remarks)
        below = range(int(rows[-1]) + 1 if len(rows) else first, len(grid))[:LOOK_WITHIN]
        description += [" ".join(map(as_text, grid.row(row)))[:500] for row in below]
        if header and len(rows) and all(map(_is_unit, units := grid.row(rows[0]))):
            stated = [str(cell).strip("()[]-–") for cell in units] + [""] * len(header)
            header = [f"{name} ({unit})" if unit else name for name, unit in zip(header, stated, strict=False)]
            rows = rows[1:]
    else:
        rows = np.arange(len(grid), dtype=np.int32)
    if {"type", "elapsed", "count", "retracted"} <= set(header):
        raise InputError("is a CSV export, which lacks what a replay needs; export JSON Lines instead")
    if not len(rows):
        raise NoTableError("has no rows of data")

    header = header + [""] * (_width(grid, rows, header) - len(header))
    filled, uses = grid.filled(rows), Counter(name.casefold() for name in header)
    columns = [
        Column(grid, rows, name, n, name if _names_it(name, uses) else str(n), unit_of(name))
        for n, name in enumerate(header, 1)
        if n - 1 in filled
    ]
    table = Table(grid, rows, columns, description, remarks)
    if not any(each.looks_numeric or role_of(each.heading) in AXES or is_date(each.sample[0]) for each in columns):
        raise NoTableError(f"has no numbers or dates in its columns ({table.listed})")
    return table


def _names_it(heading: str, uses: Counter[str]) -> bool:
    is_usable = 0 < len(heading) < 60 and heading.isprintable() and heading != "none" and not heading.isdecimal()
    return is_usable and uses[heading.casefold()] == 1


def _header_index(head: list[list[Cell]], wanted: set[str]) -> int | None:
    """The row with the most known names above the data; else the last row there, if it is all words."""
    above: list[int] = []
    for cells in head:
        filled = [cell for cell in cells if cell != ""]
        is_data = sum(is_numeric(cell) or not isinstance(cell, str) for cell in filled) * 2 > len(filled)
        is_setting = isinstance(filled[0], str) and not re.search(r"\d", filled[0])  # such as "Risk, 0.1, 0.2"
        if is_data and (any(above) or not is_setting):
            break
        asked = sum(as_text(cell).casefold() in wanted and not is_numeric(cell) for cell in cells)
        above.append(0 if is_data else known_headings(cells) + asked)
    if any(above):
        best = [index for index, known in enumerate(above) if known == max(above)]
        # Of equals, the later is the header only if the earlier is a title. Data can be all known words.
        return next((index for index in best if len(head[index]) >= len(head[best[-1]]) > 1), best[-1])
    words = (not any(re.match(r"\d", as_text(cell)) for cell in cells) for cells in head[: len(above)])
    leading = next((index for index, is_words in enumerate(words) if not is_words), len(above))
    return leading - 1 if leading else None


def _is_unit(cell: Cell) -> bool:
    word = str(cell).strip("()[]-–").lower()
    return word in ("", "#", "count") or time_unit(word) is not None


def _data_rows(grid: Grid, first: int, header: list[str], remarks: list[str]) -> Rows:
    """Leaves out comments and repeated headers anywhere, and totals and notes at the foot."""
    end = len(grid)
    while end > first and _is_footer(cells := grid.row(end - 1), header):
        end -= 1
        if len(grid) - end <= 5:
            remarks.append(f'left out row {grid.number(end)} ("{next(filter(None, map(as_text, cells)))[:30]}")')
    rows = np.arange(first, end, dtype=np.int32)
    is_data, comments = np.ones(len(rows), bool), 0
    starts_with_text = bool(header) and header[0].casefold() in ("summary", "title", "message")
    for index, cell in enumerate(grid.cells(rows, 0)):
        if not isinstance(cell, str) or cell[:1].isdigit():
            continue
        if header and cell == header[0] and grid.row(first + index) == grid.row(first - 1):
            is_data[index] = False
        elif not starts_with_text and _COMMENT.match(cell):
            is_data[index], comments = False, comments + 1
        elif not starts_with_text and _TOTAL.fullmatch(cell):
            raise InputError(f'row {grid.number(first + index)} ("{cell}") would count the rows above it twice')
    if comments:
        remarks.append(f"left out {counted(comments, 'comment')}")
    return rows if is_data.all() else rows[is_data]


def _is_footer(cells: list[Cell], header: list[str]) -> bool:
    filled = [as_text(cell) for cell in cells if cell != ""]
    is_note = len(header) > 1 and filled == cells[:1] and _NOTE.match(filled[0])
    return bool(is_note or _TOTAL.fullmatch(filled[0]) or _SUMMARY.fullmatch(filled[0]) or filled[0] == "```")


def _width(grid: Grid, rows: Rows, header: list[str]) -> int:
    """A cell beyond the header, or a missing one between spaces, would shift its neighbours."""
    widths = grid.widths(rows)
    width = len(header) or int(widths.max())
    misfits = (widths > width) | (widths < width) & (grid.delimiter == " ")
    if grid.delimiter and misfits.any():
        at = int(misfits.argmax())
        raise InputError(f"row {grid.number(int(rows[at]))} has {widths[at]} cells, but the table has {width} columns")
    return max(width, int(widths.max()))
