"""CASRE's files: a unit on the first line, then rows of number, gap, severity or of number, count, length, severity.

Rows of counts may have three more columns before the severity, for the Yamada and Brooks-Motley models.
"""

from itertools import islice

from monitor.errors import InputError
from monitor.sources.tables.forms.delimited import lines_of
from monitor.sources.tables.grid import Grid
from monitor.tracking.units import time_unit

_TIMES, _COUNTS = (3,), (4, 7)


def casre_grid(text: str) -> Grid | None:
    """The same data as an ordinary table; None if the text is not CASRE's."""
    lines = lines_of(text)
    unit = next(lines, "").strip()
    if not (time_unit(unit) or unit.lower() in ("months", "years")):
        return None
    first = next(filter(None, (line.split() for line in islice(lines_of(text), 1, None))), [])
    if (width := len(first)) not in _TIMES + _COUNTS or not first[0].isdecimal():
        return None

    grid = Grid("a CASRE file", " ")
    measures = [f"gap ({unit})"] if width in _TIMES else ["count", f"length ({unit})"]
    grid.header = ["number", *measures, "severity"]
    interval, length, seen = "", "", set()
    for number, cells in enumerate(map(str.split, lines), 2):
        if cells and len(cells) != width:
            raise InputError(f"row {number} has {len(cells)} cells, but the rows of this CASRE file have {width}")
        if cells and width in _COUNTS:
            if cells[0] not in seen:
                interval, length = cells[0], cells[2]
                seen.add(interval)
            elif cells[0] == interval and _plain(cells[2]) == _plain(length):
                cells[2] = "0"  # the interval again, for another severity
            else:
                raise InputError(f"row {number}: interval {cells[0]} is repeated out of turn, or with another length")
        grid.add(number, cells[: len(measures) + 1] + cells[-1:])
    return grid


def _plain(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number
