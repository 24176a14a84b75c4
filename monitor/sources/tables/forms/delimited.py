"""Text whose cells are set apart by commas, tabs, semicolons, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from monitor.errors import InputError
from monitor.sources.reading.contents import Progress
from monitor.sources.reading.limits import MAX_ROW
from monitor.sources.tables.grid import Grid
from monitor.sources.tables.headings import known_headings

_DELIMITERS = {"\t": "tab-separated", ";": "semicolon-separated", ",": "comma-separated", "|": "bar-separated"}
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_BRACKETED = re.compile(r"[^\s(\[]++(?:\s{0,9}[(\[][^)\]]{0,80}[)\]])?|\S+")
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d{2,4}) (\d\d?:\d\d)")
_TWO_WORDS, _WIDE_GAP = re.compile(r"[^\W\d] [^\W\d]"), re.compile(r"\s{2,}|\t")
_SAMPLE_LINES, _SAMPLE_LINE = 200, 20_000


def lines_of(text: str) -> Iterator[str]:
    """Each ends with a newline, whatever the file has."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > MAX_ROW:
            raise _too_long(number)
        yield line[0].rstrip("\r\n") + "\n"


def delimited_grid(text: str, progress: Progress) -> Grid:
    lines = lines_of(text)
    head = list(islice(lines, _SAMPLE_LINES))
    if head and (declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0])):  # Excel's hint
        delimiter, head[0] = declared[1], "\n"
    else:
        delimiter = _delimiter([line[:_SAMPLE_LINE] for line in head if line.strip()])
    is_plain = delimiter in ("", " ")
    form = (
        ("whitespace columns" if delimiter else "one column") if is_plain else _DELIMITERS.get(delimiter, "delimited")
    )
    grid, total = Grid(form, delimiter), max(text.count("\n"), text.count("\r")) + 1
    rows: Iterator[tuple[int, list[str]]]
    if is_plain:
        rows = ((number, split(line, delimiter)) for number, line in enumerate(chain(head, lines), 1))
    else:
        rows = _quoted_rows(chain(head, lines), delimiter, odd_quotes=text.count('"') % 2 == 1)
    for number, cells in rows:
        grid.add(number, cells)
        if not number % 50_000:
            progress(min(number / total, 1))
    return grid


def split(line: str, delimiter: str) -> list[str]:
    """
    >>> split("no  Time to failure", " "), split("1 2024-03-01 10:00 FT (h)", " ")
    (['no', 'Time to failure'], ['1', '2024-03-01 10:00', 'FT (h)'])
    """
    if not delimiter:
        return [line.strip().rstrip(",;").strip('"')]
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if _TWO_WORDS.search(line) and _WIDE_GAP.search(line.strip()):  # headings of several words, aligned
        return _WIDE_GAP.split(line.strip())
    return [cell.replace("\0", " ") for cell in _BRACKETED.findall(_DATE_AND_TIME.sub("\\1\0\\2", line))]


def _quoted_rows(lines: Iterator[str], delimiter: str, *, odd_quotes: bool) -> Iterator[tuple[int, list[str]]]:
    first, size = 1, 0

    def measured() -> Iterator[str]:
        nonlocal size
        for line in lines:
            if (size := size + len(line)) > MAX_ROW:
                raise _too_long(first)
            yield line

    reader = csv.reader(measured(), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            if odd_quotes and any("\n" in cell.strip() for cell in cells):
                raise InputError(f"row {first}: a quotation mark is left open, and would swallow the rows below")
            yield reader.line_num, [cell.strip() for cell in cells]
            first, size = reader.line_num + 1, 0
    except csv.Error as error:
        raise InputError(f"row {first}: {error}; is a quotation mark left open?") from None


def _too_long(number: int) -> InputError:
    return InputError(f"row {number} has over {MAX_ROW:,} characters, which is the limit")


def _delimiter(lines: list[str]) -> str:
    """The one under which some line has the most known headings and the lines below it fit. "" means one column."""

    def rows_under(delimiter: str) -> list[list[str]]:
        if delimiter in ("", " "):
            return [split(line, delimiter) for line in lines]
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))  # a cell may span lines

    def score(delimiter: str) -> tuple[bool, int, bool]:
        rows = candidates[delimiter]
        width, agreeing = Counter(len(row) for row in rows).most_common(1)[0]
        widths = {width} if delimiter in ("", " ") else range(max(width, 2), 10_000)
        known = max((known_headings(row) for row in rows[:30] if len(row) in widths), default=0)
        splits = width > 1 and agreeing >= len(rows) / 2
        return known > 0 and (splits or not delimiter), known, splits

    def fits_every_line(delimiter: str) -> bool:
        widths = {len(row) for row in candidates[delimiter]}
        return len(widths) == 1 and widths != {1}

    if not lines:
        return ""
    candidates = {}
    for delimiter in ("", *_DELIMITERS, " "):
        try:
            candidates[delimiter] = rows_under(delimiter)
        except csv.Error as error:
            raise InputError(f"cannot be read as a table: {error}") from None
    if any(map(fits_every_line, _DELIMITERS)):  # then the spaces are those between words
        del candidates[" "]
    return max(candidates, key=score)
