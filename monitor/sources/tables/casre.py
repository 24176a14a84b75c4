"""CASRE's files: a unit on the first line, then rows of number, gap, severity or of number, count, length, severity."""

from monitor.errors import InputError
from monitor.sources.tables.grid import Cell, Grid, Row
from monitor.tracking.units import time_unit


def casre_grid(text: str) -> Grid | None:
    """The same data as an ordinary table; None if the text is not CASRE's."""
    head = text[:4096].split("\n", 1)[0].strip()
    if not (time_unit(head) or head.lower() in ("months", "years")):
        return None
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines()[1:], 2) if line.strip()]
    width = len(lines[0][1]) if lines else 0
    if width not in (3, 4) or not lines[0][1][0].isdecimal():
        return None
    for number, cells in lines:
        if len(cells) != width:
            raise InputError(f"row {number} has {len(cells)} cells, but the rows of this CASRE file have {width}")

    header: list[Cell] = ["number", f"gap ({head})"] if width == 3 else ["number", "count", f"length ({head})"]
    rows: list[Row] = [(1, header)]
    lengths: dict[str, str] = {}
    for number, cells in lines:
        row: list[Cell] = [*cells[:-1]]
        if width == 4 and cells[0] in lengths:  # the interval again, for another severity
            if _plain(cells[2]) != _plain(lengths[cells[0]]) or rows[-1][1][0] != cells[0]:
                raise InputError(f"row {number}: interval {cells[0]} is repeated out of turn, or with another length")
            row[2] = "0"
        lengths[cells[0]] = cells[-2]
        rows.append((number, row))
    return Grid(rows, "a CASRE file, all severities", " ")


def _plain(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number
