"""Dates as they are written around the world."""

import re
import time
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from dateutil import parser

from monitor.errors import InputError
from monitor.sources.reading.hints import Hints
from monitor.sources.tables.grid import Cell
from monitor.sources.tables.table import Column, as_text

_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d:])[,.]?(.*)")
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT)\s?([-+]\d)")  # dateutil would flip the sign, as POSIX does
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


def read_dates(column: Column, hints: Hints, remarks: list[str]) -> list[float]:
    """Seconds since 1970."""
    order = hints.date_order or _order(column)
    moments = []
    for index, cell in enumerate(column.cells):
        try:
            moments.append(_moment(cell, order))
        except (ValueError, OverflowError, OSError):
            cause = "is empty" if cell == "" else "is not a whole date with a known time zone; write 2024-03-01T14:30Z"
            raise column.error(index, cause) from None
    naive = [index for index, moment in enumerate(moments) if moment.tzinfo is None]
    if 0 < len(naive) < len(moments) and not hints.timezone:
        raise column.error(naive[0], "has no time zone, but other rows have; name its zone with --timezone")
    if order:
        remarks.append("day first" if order == "dmy" else "month first")
    if naive:
        remarks.append(f"times in {hints.timezone or 'UTC'}")
    zone = _zone(hints.timezone)
    seconds = [(moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp() for moment in moments]
    if min(seconds) < time.time() < max(seconds) - _YEAR:
        raise column.error(seconds.index(max(seconds)), "lies over a year in the future; is its year mistyped?")
    return seconds


def read_date(text: str, flag: str, hints: Hints) -> float:
    try:
        return read_dates(Column(flag, 0, [0], [text]), hints, [])[0]
    except InputError as error:
        raise InputError(f"{flag}: {str(error).partition(': ')[2]}") from None


def _zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name and name != "UTC" else UTC
    except (KeyError, ValueError, OSError):
        raise InputError(f'--timezone: "{name}" is unknown; use a name such as Europe/Berlin') from None


def _order(column: Column) -> str | None:
    found = [(i, match) for i, cell in enumerate(column.cells) if (match := _NUMERIC_DATE.fullmatch(as_text(cell)))]
    day_first = next((i for i, match in found if int(match[1]) > 12), None)
    month_first = next((i for i, match in found if int(match[3]) > 12), None)
    if day_first is not None and month_first is not None:
        raise column.error(month_first, f"has the month first, but row {column.rows[day_first]} has the day first")
    if month_first is not None:
        return "mdy"
    if day_first is not None or all(match[2] == "." or int(match[1]) == int(match[3]) for _, match in found):
        return "dmy" if found else None
    raise column.error(found[0][0], "could have the day or the month first; settle it with --date-order dmy or mdy")


def _moment(cell: Cell, order: str | None) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    text = _NAMED_OFFSET.sub(r"\1", as_text(cell))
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
