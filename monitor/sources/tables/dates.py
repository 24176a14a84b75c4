"""Dates as they are written around the world."""

import re
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.question import answer
from monitor.sources.tables.grid import Cell, Grid, as_text
from monitor.sources.tables.numbers import Numbers
from monitor.sources.tables.table import Column

_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d:])[,.]?(.*)")
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT)\s?([-+]\d)")  # dateutil would flip the sign, as POSIX does
_LONGEST = 100
_YEAR = 366 * 86400
_EXCEL_EPOCH = datetime(1899, 12, 30)
# Only abbreviations with one meaning: CST, IST and BST have several.
_ZONES = {
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "KST": 9,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
}


def read_dates(column: Column, hints: Hints, remarks: list[str], time_of_day: Column | None = None) -> Numbers:
    """Seconds since 1970."""
    order, zone = hints.date_order or _order(column), _zone(hints.timezone)
    cells: Iterable[Cell] = column
    if time_of_day:
        pairs = zip(column.texts(), time_of_day.texts(), strict=True)
        cells = (f"{day.removesuffix(' 00:00:00')} {hour}" for day, hour in pairs)
    seconds, naive = np.empty(len(column)), np.empty(len(column), bool)
    for index, cell in enumerate(cells):
        try:
            moment = _moment(cell, order)
            naive[index], seconds[index] = not moment.tzinfo, moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except (ValueError, ArithmeticError, OSError):
            cause = "is empty" if cell == "" else "is not a whole date with a known time zone; write 2024-03-01T14:30Z"
            raise column.error(index, cause) from None
    if naive.any() and not naive.all() and not hints.timezone:
        in_utc = answer("it is in UTC; else name its zone", timezone="UTC")
        raise column.error(int(naive.argmax()), "has no time zone, but other rows have", in_utc)
    if order:
        remarks.append("day first" if order == "dmy" else "month first")
    if naive.any():
        remarks.append(f"times in {hints.timezone or 'UTC'}")
    if seconds.min() < time.time() < seconds.max() - _YEAR:
        raise column.error(int(seconds.argmax()), "lies over a year in the future; is its year mistyped?")
    if not column.chosen:
        _ask_about_outlier(column, seconds)
    return seconds


def _ask_about_outlier(column: Column, seconds: Numbers) -> None:
    """A placeholder such as 1970-01-01, or a mistyped year, would add all the time between."""
    moments = np.unique(seconds)
    for lone, rest in ((moments[0], moments[1:]), (moments[-1], moments[:-1])):
        if len(rest) > 2 and np.abs(rest - lone).min() > max(0.8 * _YEAR, 20 * np.ptp(rest)):
            as_it_is = answer("the date is right", dates=column.argument)
            raise column.error(
                int((seconds == lone).argmax()), "lies far from all the others; is it mistyped?", as_it_is
            )


def read_date(text: str, flag: str, hints: Hints) -> float:
    grid = Grid(flag)
    grid.add(1, [text or " "])
    try:
        return float(read_dates(Column(grid, np.zeros(1, np.int32), flag, 1, flag), hints, [])[0])
    except InputError as error:
        raise InputError(f"{flag}: {str(error).partition(': ')[2]}") from None


def is_date(cell: Cell) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(ValueError, ArithmeticError, OSError):
            return bool(_moment(cell, order))
    return False


def _zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name and name != "UTC" else UTC
    except (KeyError, ValueError, OSError):
        raise InputError(f'--timezone: "{name}" is unknown; use a name such as Europe/Berlin') from None


def _order(column: Column) -> str | None:
    first: dict[str, int] = {}  # the first row that shows each order, or neither
    for index, text in enumerate(column.texts()):
        if found := _NUMERIC_DATE.fullmatch(text):
            one, other = int(found[1]), int(found[3])
            plain = "either" if found[2] == "." or one == other else "doubtful"
            first.setdefault("dmy" if one > 12 else "mdy" if other > 12 else plain, index)
    if "dmy" in first and "mdy" in first:
        cause = f"has the month first, but row {column.number(first['dmy'])} has the day first"
        raise column.error(first["mdy"], cause)
    if "mdy" in first:
        return "mdy"
    if "dmy" in first or "doubtful" not in first:
        return "dmy" if first else None
    answers = answer("the day comes first", date_order="dmy"), answer("the month does", date_order="mdy")
    raise column.error(first["doubtful"], "could have the day or the month first", *answers)


def _moment(cell: Cell, order: str | None) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    text = _NAMED_OFFSET.sub(r"\1", as_text(cell))
    if len(text) > _LONGEST:
        raise ValueError(text)
    if (re.fullmatch(r"\d+([.,]\d+)?", text) and len(text) not in (8, 14)) or re.fullmatch(r"\d{5}[.,]\d+", text):
        return _from_number(float(text.replace(",", ".")))
    if numeric := _NUMERIC_DATE.fullmatch(text):
        day, month = (numeric[1], numeric[3]) if order == "dmy" else (numeric[3], numeric[1])
        year = datetime.strptime(numeric[4], "%Y" if len(numeric[4]) == 4 else "%y").year
        text = date(year, int(month), int(day)).isoformat() + numeric[5]
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if re.fullmatch(r"\d{10}\.\d+", text):
        return _from_number(float(text))
    text = re.sub(r"(\d{4})[年.]\s?(\d\d?)[月.]\s?(\d\d?)日?", r"\1-\2-\3 ", text)
    # dateutil fills in what is missing, which shows as a difference between two defaults.
    first, second = (
        parser.parse(text, default=datetime(year, n, n), tzinfos=_named_zone) for year, n in ((2000, 1), (2004, 3))
    )
    if first != second:
        raise ValueError(text)
    return first


def _named_zone(name: str | None, offset: int | None) -> tzinfo | None:
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    if name and name not in _ZONES:
        raise ValueError(name)
    return timezone(timedelta(hours=_ZONES[name])) if name else None


def _from_number(value: float) -> datetime:
    if 20_000 < value < 80_000:
        return _EXCEL_EPOCH + timedelta(seconds=round(value * 86400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 < value / per_second < 1e10:
            return datetime.fromtimestamp(value / per_second, UTC)
    raise ValueError(value)
