"""Delimited text, as rows of cells."""

import csv
import io
import re
from collections import Counter
from datetime import date, time, timedelta
from typing import NamedTuple

from monitor.errors import InputError
from monitor.sources.tables.headings import role_of

Cell = str | float | date | time | timedelta
Row = tuple[int, list[Cell]]
"""Its number in the file, and its cells."""

_DELIMITERS = {"\t": "tab-separated", ";": "semicolon-separated", ",": "comma-separated", "|": "bar-separated"}
_BRACKETED = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+")
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d{2,4}) (\d\d?:\d\d)")


class Grid(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    form: str
    delimiter: str = ""
    sheet: str | None = None


def text_grid(text: str) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):  # Excel's hint
        delimiter, lines[0] = declared[1], "\n"
    else:
        delimiter = _delimiter([line for line in lines[:200] if line.strip()])
    if delimiter in ("", " "):
        rows: list[Row] = [(number, [*_split(line, delimiter)]) for number, line in enumerate(lines, 1)]
        form = "whitespace columns" if delimiter else "one column"
        return Grid([row for row in rows if any(row[1])], form, delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}; is a quotation mark left open?") from None
    if text.count('"') % 2 and any("\n" in str(cell) for _, cells in rows for cell in cells):
        opened = next(number for number, line in enumerate(lines, 1) if line.count('"') % 2)
        raise InputError(f"row {opened}: a quotation mark is left open, and would swallow the rows below")
    return Grid([row for row in rows if any(row[1])], _DELIMITERS.get(delimiter, "delimited"), delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.strip().rstrip(",;").strip('"')]
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if re.search(
        r"[^\W\d] [^\W\d].*(\s\s|\t)\S|\S(\s\s|\t).*[^\W\d] [^\W\d]", line
    ):  # headings of several words, aligned
        return re.split(r"\s{2,}|\t", line.strip())
    return [cell.replace("\0", " ") for cell in _BRACKETED.findall(_DATE_AND_TIME.sub("\\1\0\\2", line))]


def _delimiter(lines: list[str]) -> str:
    """The one under which some line has the most known headings and the lines below it fit. "" means one column."""

    def score(delimiter: str) -> tuple[bool, int, bool]:
        rows = [_split(line, delimiter) for line in lines]
        width, agreeing = Counter(len(row) for row in rows).most_common(1)[0]
        widths = {width} if delimiter in ("", " ") else range(max(width, 2), 10_000)
        known = max(
            (sum(role_of(cell) is not None for cell in row) for row in rows[:30] if len(row) in widths), default=0
        )
        splits = width > 1 and agreeing >= len(rows) / 2
        return known > 0 and (splits or not delimiter), known, splits

    try:
        return max(["", *_DELIMITERS, " "], key=score) if lines else ""
    except csv.Error as error:
        raise InputError(f"cannot be read as a table: {error}") from None
