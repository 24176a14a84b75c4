"""Rows of cells, packed: as Python's own lists and strings, a dense file would take a hundred times its size."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.sources.reading.limits import MAX_COLUMNS

Cell = str | float | date | time | timedelta
Rows: TypeAlias = NDArray[np.int32]

LOOK_WITHIN = 200
"""Rows, for the start of the data."""

_CHUNK = 10_000
_TAGS = ((float, b"n"), (datetime, b"m"), (date, b"d"), (time, b"t"))


class Grid:
    """Empty rows are left out, so a row's index is not its number in the file.

    >>> grid = Grid("by hand")
    >>> for number, cells in enumerate([["a", "é"], ["", ""], [1.5], [date(2024, 3, 1), "", "z"]], 1):
    ...     grid.add(number, cells)
    >>> list(grid.cells(np.arange(3), 1)), grid.row(1), grid.number(1)
    (['é', '', ''], [1.5], 3)
    """

    def __init__(self, form: str, delimiter: str = "", sheet: str | None = None) -> None:
        self.form, self.delimiter, self.sheet = form, delimiter, sheet
        self.header: list[str] | None = None
        """If the form settles it, in which case every row is data. Empty if there is none."""
        self.description: list[str] = []
        """Free text that came with the table."""
        self._text = bytearray()
        self._cell_starts, self._row_starts = array("i", [0]), array("i", [0])
        self._jumps, self._numbers = array("i"), array("i")  # where the numbering does not just go on
        self._last_number = -1
        self._padded: dict[int, int] = {}  # of the first rows, the width with the empty cells at the end

    def __len__(self) -> int:
        return len(self._row_starts) - 1

    def add(self, number: int, cells: Sequence[Cell]) -> None:
        width = len(cells)
        while width and cells[width - 1] == "":
            width -= 1
        if not width:
            return
        if width > MAX_COLUMNS:
            raise InputError(f"row {number} has over {MAX_COLUMNS:,} cells, which is the limit")
        if len(self._padded) < LOOK_WITHIN:
            self._padded[len(self)] = min(len(cells), MAX_COLUMNS)
        if number != self._last_number + 1:
            self._jumps.append(len(self))
            self._numbers.append(number)
        self._last_number = number
        for cell in cells[:width]:
            self._text += cell.encode(errors="replace") if isinstance(cell, str) else _tagged(cell)
            self._cell_starts.append(len(self._text))
        self._row_starts.append(len(self._cell_starts) - 1)

    def number(self, row: int) -> int:
        jump = bisect_right(self._jumps, row) - 1
        return self._numbers[jump] + row - self._jumps[jump]

    def row(self, row: int) -> list[Cell]:
        return [self.cell(row, index) for index in range(self._row_starts[row + 1] - self._row_starts[row])]

    def padded_row(self, row: int) -> list[Cell]:
        """One of the first rows, with its empty cells at the end: a header may leave columns unnamed."""
        return [self.cell(row, index) for index in range(self._padded[row])]

    def cell(self, row: int, index: int) -> Cell:
        at = self._row_starts[row] + index
        if at >= self._row_starts[row + 1]:
            return ""
        return _unpacked(self._text[self._cell_starts[at] : self._cell_starts[at + 1]])

    def cells(self, rows: Rows, index: int) -> Iterator[Cell]:
        for first in range(0, len(rows), _CHUNK):
            for start, end in zip(*(each.tolist() for each in self._spans(rows[first : first + _CHUNK], index))):  # noqa: B905
                yield _unpacked(self._text[start:end])

    def widths(self, rows: Rows) -> Rows:
        starts = np.frombuffer(self._row_starts, np.int32)
        return starts[1:][rows] - starts[rows]

    def filled(self, rows: Rows) -> set[int]:
        """The indices of the columns that hold something in these rows."""
        indices: set[int] = set()
        for first in range(0, len(rows), _CHUNK):
            chunk = rows[first : first + _CHUNK]
            for index in range(int(self.widths(chunk).max())):
                if index not in indices and np.less(*self._spans(chunk, index)).any():
                    indices.add(index)
        return indices

    def _spans(self, rows: Rows, index: int) -> tuple[Rows, Rows]:
        starts, cells = np.frombuffer(self._row_starts, np.int32), np.frombuffer(self._cell_starts, np.int32)
        first, end = starts[rows] + index, starts[rows + 1]
        return cells[np.minimum(first, end)], cells[np.minimum(first + 1, end)]


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _tagged(cell: float | date | time | timedelta) -> bytes:
    """A spreadsheet's typed cell begins with a byte that UTF-8 never has."""
    if isinstance(cell, timedelta):
        return b"\xffs" + repr(cell.total_seconds()).encode()
    tag = next(tag for kind, tag in _TAGS if isinstance(cell, kind))
    return b"\xff" + tag + str(cell).encode()


def _unpacked(packed: bytearray) -> Cell:
    if not packed.startswith(b"\xff"):
        return packed.decode()
    text = packed[2:].decode()
    match packed[1:2]:
        case b"n":
            return float(text)
        case b"m":
            return datetime.fromisoformat(text)
        case b"d":
            return date.fromisoformat(text)
        case b"t":
            return time.fromisoformat(text)
    return timedelta(seconds=float(text))
