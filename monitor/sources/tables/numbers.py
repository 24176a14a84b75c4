"""Numbers as they are written around the world. One table has one decimal mark."""

import math
import re
from datetime import time, timedelta

from monitor.sources.tables.table import Column
from monitor.tracking import units

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3})")
_FORMS = {
    ".": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE),
    ",": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([ed][-+]?\d+)?", re.IGNORECASE),
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def decimal_mark(columns: list[Column], delimiter: str, whole: list[Column]) -> str:
    """From the cells that can be read only one way. The `whole` columns hold counts."""
    doubtful: list[tuple[Column, int]] = []
    votes = {".": 0, ",": 0}
    for column in columns + whole:
        for index, cell in enumerate(column.cells):
            if isinstance(cell, str) and not cell.isdecimal():
                fits = [mark for mark, form in _FORMS.items() if form.fullmatch(_SPACES.sub("", cell))]
                if len(fits) == 1:
                    votes[fits[0]] += 1
                elif fits and ("." in cell or "," in cell):
                    doubtful.append((column, index))
    if any(votes.values()) or not doubtful:
        return max(votes, key=lambda mark: votes[mark])

    column, index = doubtful[0]
    mark, other = (".", ",") if "." in str(column.cells[index]) else (",", ".")
    marked = [str(cell) for cell in column.cells if mark in str(cell)]
    plain = [str(cell) for cell in column.cells if str(cell).isdecimal()]
    if (mark == "." and delimiter in (",", " ")) or any(len(cell) > 3 for cell in plain):
        return mark
    # Beside whole numbers, a decimal would not keep a trailing zero.
    if (plain and any(cell.endswith("0") for cell in marked)) or (plain and delimiter == ","):
        return other
    if column in whole:
        return mark if all(cell.endswith("000") for cell in marked) else other
    if mark == "." and not plain and delimiter != ";":
        return mark
    raise column.error(index, "could have decimals or thousands; settle it with --decimal point or --decimal comma")


def read_numbers(column: Column, mark: str, *, whole: bool = False) -> list[float]:
    """Sets the column's unit, if its cells state one and its heading does not."""
    values = []
    for index, cell in enumerate(column.cells):
        if isinstance(cell, float):
            value = cell
        elif isinstance(cell, str) and cell.isascii() and cell.isdecimal():
            value = float(cell)
        else:
            value = _number(column, index, mark)
        if not 0 <= value < math.inf:
            raise column.error(index, "is negative" if value < 0 else "is not a finite number")
        if whole and not value.is_integer():
            raise column.error(index, "is not a whole number of failures")
        values.append(value)
    return values


def _number(column: Column, index: int, mark: str) -> float:
    cell = column.cells[index]
    if cell == "":
        raise column.error(index, "is empty")
    text = _SPACES.sub("", str(cell)).translate(_FULL_WIDTH)
    if _FORMS[mark].fullmatch(text):
        return float(text.replace("," if mark == "." else ".", "").replace(",", ".").lower().replace("d", "e"))
    if isinstance(cell, timedelta):
        duration = cell.total_seconds(), "s"
    elif isinstance(cell, str | time) and (clock := _CLOCK.fullmatch(text)):
        duration = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]), "s"
    elif found := units.split_duration(text.replace(",", ".") if mark == "," else text):
        duration = found
    else:
        raise column.error(index, "is not a number")
    if index == 0 and not column.unit:
        column.unit = duration[1]
    if column.unit not in units.SECONDS:
        raise column.error(index, "has a unit, but the column has none")
    return units.convert(*duration, column.unit)
