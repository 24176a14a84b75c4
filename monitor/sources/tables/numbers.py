"""Numbers as they are written around the world. One table has one decimal mark."""

import math
import re
from collections.abc import Callable
from datetime import time, timedelta
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.sources.reading.question import answer
from monitor.sources.tables.grid import Cell, as_text
from monitor.sources.tables.table import Column
from monitor.tracking import units

Numbers: TypeAlias = NDArray[np.float64]

_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3})")
_FORMS = {
    ".": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE),
    ",": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([ed][-+]?\d+)?", re.IGNORECASE),
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_CLOCK = re.compile(r"(\d{1,15}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def decimal_mark(columns: list[Column], delimiter: str, whole: list[Column]) -> str:
    """From the cells that can be read only one way. The `whole` columns hold counts."""
    doubtful: tuple[Column, int] | None = None
    votes = {".": 0, ",": 0}
    for column in columns + whole:
        for index, cell in enumerate(column):
            if isinstance(cell, str) and not cell.isdecimal():
                fits = [mark for mark, form in _FORMS.items() if form.fullmatch(_SPACES.sub("", cell))]
                if len(fits) == 1:
                    votes[fits[0]] += 1
                elif fits and ("." in cell or "," in cell):
                    doubtful = doubtful or (column, index)
    if any(votes.values()) or not doubtful:
        return max(votes, key=lambda mark: votes[mark])

    column, index = doubtful
    mark, other = (".", ",") if "." in str(column[index]) else (",", ".")
    endings = {text[-3:] for text in column.texts() if mark in text}
    longest_plain = max((len(text) for text in column.texts() if text.isdecimal()), default=0)
    if (mark == "." and delimiter in (",", " ")) or longest_plain > 3:
        return mark
    # Beside whole numbers, a decimal would not keep a trailing zero.
    if longest_plain and (any(ending.endswith("0") for ending in endings) or delimiter == ","):
        return other
    if column in whole:
        return mark if endings == {"000"} else other
    if mark == "." and not longest_plain and delimiter != ";":
        return mark
    answers = (answer(f"decimals follow a {name}", decimal=name) for name in ("point", "comma"))
    raise column.error(index, "could have decimals or thousands", *answers)


def read_numbers(
    column: Column, mark: str, whole: bool = False, may_be_empty: Callable[[int], bool] = lambda index: False
) -> Numbers:
    """Sets the column's unit, if its cells state one and its heading does not."""

    def read(index: int, cell: Cell) -> float:
        if isinstance(cell, float) or (isinstance(cell, str) and cell.isascii() and cell.isdecimal()):
            value = float(cell)
        else:
            value = 0.0 if cell == "" and may_be_empty(index) else _number(column, index, cell, mark)
        if not 0 <= value < math.inf:
            raise column.error(index, "is negative" if value < 0 else "is not a finite number")
        if whole and not value.is_integer():
            raise column.error(index, "is not a whole number of failures")
        return value

    return np.fromiter(map(read, range(len(column)), column), np.float64, len(column))


def sampled(column: Column) -> Numbers:
    """Roughly, the numbers in its first rows. Empty if it is not a column of numbers."""
    texts = (as_text(cell).replace(",", ".") for cell in islice(column, 200) if column.looks_numeric)
    return np.array([float(text) for text in texts if re.fullmatch(r"\d{1,20}(\.\d+)?(e[-+]?\d\d?)?", text)])


def is_sorted(values: Numbers) -> bool:
    return bool((values[1:] >= values[:-1]).all())


def _number(column: Column, index: int, cell: Cell, mark: str) -> float:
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
