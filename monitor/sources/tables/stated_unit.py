"""The unit of a table's times, where its heading has none: from `--time-unit`, a column, or the text around it."""

import re

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import Question, answer
from monitor.sources.tables.grid import as_text
from monitor.sources.tables.table import Column, Table
from monitor.tracking.units import SECONDS, time_unit

_UNIT = r"((?:milli)?seconds|minutes|hours|days|weeks|months|years)\b"
_STATED = re.compile(
    rf"\b(?:times?|units?|gaps?|intervals?|reported|measured|values)\b[^.\d]{{0,50}}?(?:\bin|[:=(])\s*(?:cpu )?{_UNIT}"
    rf"|^\W*(?:in |(?:time )?units?\W+)?{_UNIT}(?:\W+{_UNIT})*\W*$",
    re.IGNORECASE | re.MULTILINE,
)


def settle_unit(table: Table, column: Column, hints: Hints) -> None:
    for stating in table.unused():
        if not stating.looks_numeric and all(map(time_unit, stating.words)) and stating.is_called(".*(units?|uom)"):
            _take_from_column(stating, column)
            table.settled.append(stating)
    if hints.time_unit and column.unit not in ("", hints.time_unit):
        raise InputError(f"--time-unit is {hints.time_unit}, but column {column.label} is in {column.unit}")
    column.unit = column.unit or hints.time_unit or _described(table.description)


def _take_from_column(stating: Column, column: Column) -> None:
    unit = column.unit or time_unit(as_text(stating[0])) or ""
    for row, text in enumerate(stating.texts()):
        if time_unit(text) != unit:
            raise stating.error(row, f"is not {unit}, the unit of column {column.label}; write each time as in 90min")
    column.unit = unit


def _described(lines: list[str]) -> str:
    """
    >>> _described(["Tested for 36 months.", "The test time is", "reported in hours."]), _described(["Pump 4"])
    ('h', '')
    """
    words = ((found[1] or found[2]).lower() for found in _STATED.finditer("\n".join(lines)))
    units = list(dict.fromkeys(time_unit(word) or word for word in words))
    if len(units) > 1:
        answers = (answer(f"its times are in {unit}", time_unit=unit) for unit in units if unit in SECONDS)
        raise Question(f"the text around the table names several units: {', '.join(units)}", answers)
    return "".join(units)
